//! `tocsin`: the engine with no window, and the tools around it.

/// Like `println!`, but a closed pipe is an error and not a panic.
macro_rules! say {
    ($($text:tt)*) => { std::io::Write::write_fmt(&mut std::io::stdout(), format_args!("{}\n", format_args!($($text)*)))? };
}

mod commands;
mod database;
mod directory;

use std::{path::PathBuf, process::ExitCode};

use app::{Launch, data::DataOption};
use clap::{
    Parser, Subcommand,
    builder::{PossibleValuesParser, TypedValueParser},
};
use store::{Anchor, Role};
use strum::VariantNames;

/// Carries emergency alerts across MCPTT, and puts them before a dispatcher.
#[derive(Parser)]
#[command(name = "tocsin", version)]
struct Arguments {
    #[command(flatten)]
    data: DataOption,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the engine, and serve the console to browsers
    Serve(Launch),
    /// Load directory files, all or nothing
    Import(directory::Import),
    /// Write users.csv, groups.csv and members.csv, which import back unchanged
    Export { folder: PathBuf },
    /// Print a new bearer token
    Token(Account),
    /// Revoke the tokens that were issued under a name
    Revoke { name: String },
    /// Add an operator or reset one, with the password from the terminal or standard input
    Operator(Account),
    /// Check the configuration, the directory and the database
    Check {
        /// What an earlier check printed, which the timeline must still agree with
        #[arg(long, value_name = "NUMBER:HASH")]
        anchor: Option<Anchor>,
    },
    /// Write a consistent copy of the database, also while the engine runs
    Backup { file: PathBuf },
    /// Put a backup in place of the database, which is kept beside it
    Restore { file: PathBuf },
    /// Print the OpenAPI document
    Openapi,
}

#[derive(clap::Args)]
struct Account {
    #[arg(long, value_parser = PossibleValuesParser::new(Role::VARIANTS).try_map(|role| role.parse::<Role>()))]
    role: Role,
    /// Who the actions are recorded under
    name: String,
}

#[tokio::main]
async fn main() -> ExitCode {
    let Arguments { data, command } = Arguments::parse();
    let _log = app::start_logging();
    let result = match command {
        Command::Serve(launch) => commands::serve(&data, &launch).await,
        Command::Import(import) => import.run(&data).await,
        Command::Export { folder } => directory::export(&data, &folder).await,
        Command::Revoke { name } => commands::revoke(&data, &name).await,
        Command::Token(Account { role, name }) => commands::token(&data, role, &name).await,
        Command::Operator(Account { role, name }) => commands::operator(&data, role, &name).await,
        Command::Check { anchor } => database::check(&data, anchor.as_ref()).await,
        Command::Backup { file } => database::backup(&data, &file).await,
        Command::Restore { file } => database::restore(&data, &file).await,
        Command::Openapi => commands::openapi(),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    eprintln!("tocsin: {error:#}");
    ExitCode::FAILURE
}
