//! `tocsin`: the engine with no window, and the tools around it.

mod commands;

use std::{path::PathBuf, process::ExitCode};

use app::{Launch, data::DataOption};
use clap::{
    Parser, Subcommand,
    builder::{PossibleValuesParser, TypedValueParser},
};
use encoding_rs::Encoding;
use roster::Unlisted;
use store::Role;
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
    Import {
        /// Remove the users, groups or members that these files do not list
        #[arg(long)]
        replace: bool,
        /// The encoding of files that are not Unicode, such as windows-1252
        #[arg(long, value_name = "NAME", value_parser = encoding)]
        encoding: Option<&'static Encoding>,
        /// CSV files of users, groups and members, each recognised by its header
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// Print a new bearer token
    Token(Account),
    /// Add an operator or reset one, with the password from the terminal or standard input
    Operator(Account),
    /// Check the configuration, the directory and the database
    Check,
    /// Write a consistent copy of the database, also while the engine runs
    Backup { file: PathBuf },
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

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label(label.as_bytes()).ok_or("there is no such encoding")
}

#[tokio::main]
async fn main() -> ExitCode {
    let Arguments { data, command } = Arguments::parse();
    app::start_logging();
    let result = match command {
        Command::Serve(launch) => commands::serve(&data, &launch).await,
        Command::Import { replace, encoding, files } => {
            let unlisted = if replace { Unlisted::Remove } else { Unlisted::Keep };
            commands::import(&data, &files, encoding, unlisted).await
        }
        Command::Token(Account { role, name }) => commands::token(&data, role, &name).await,
        Command::Operator(Account { role, name }) => commands::operator(&data, role, &name).await,
        Command::Check => commands::check(&data).await,
        Command::Backup { file } => commands::backup(&data, &file).await,
        Command::Openapi => commands::openapi(),
    };
    result.map_or_else(
        |error| {
            eprintln!("tocsin: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
