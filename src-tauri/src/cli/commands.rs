//! Serving, and accounts.

use std::io::{self, IsTerminal};

use anyhow::{Context, Result, ensure};
use api::Accounts;
use app::{Launch, Server, data::DataOption};
use store::Role;

pub async fn serve(data: &DataOption, launch: &Launch) -> Result<()> {
    let mut server = Server::start(data, launch).await?;
    if launch.drill {
        say!("DRILL: a simulated fleet on throw-away data. No real alert arrives here.");
    }
    for address in server.sip_addresses() {
        say!("SIP:     {address}");
    }
    say!("Console: {}", server.url);
    if let Some(code) = server.set_up_code() {
        say!("Open the console to create the admin, or run: tocsin operator --role admin NAME");
        say!("Set-up code: {code}");
    }
    tokio::select! {
        () = app::stop_signal() => {}
        failure = server.run() => return Err(failure),
    }
    server.stop().await;
    Ok(())
}

pub async fn token(data: &DataOption, role: Role, name: &str) -> Result<()> {
    let store = data.dir()?.store().await?;
    say!("{}", Accounts::new(store.clone()).issue_token(name, role, None).await?);
    store.close().await;
    Ok(())
}

pub async fn operator(data: &DataOption, role: Role, name: &str) -> Result<()> {
    let password = if io::stdin().is_terminal() {
        let password = rpassword::prompt_password("Password: ")?;
        ensure!(password == rpassword::prompt_password("Again: ")?, "the passwords differ");
        password
    } else {
        io::stdin().lines().next().context("there is no password on standard input")??
    };
    let store = data.dir()?.store().await?;
    Accounts::new(store.clone()).set_operator(name, role, password).await?;
    say!("{name} can now sign in as {role}.");
    store.close().await;
    Ok(())
}

pub async fn revoke(data: &DataOption, name: &str) -> Result<()> {
    let store = data.dir()?.existing_store().await?;
    say!("Tokens revoked: {}", Accounts::new(store.clone()).revoke_tokens(name, None).await?);
    store.close().await;
    Ok(())
}

pub fn openapi() -> Result<()> {
    say!("{}", api::openapi().to_pretty_json()?);
    Ok(())
}
