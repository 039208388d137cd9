//! `ludolph private-server`, which the Python package starts for a program that has no server.
//!
//! It is a command without a server whose calls come over a Unix socket. It prints the socket's path, and
//! ends when its stdin does. The kernel closes that pipe however the program ends, also after `kill -9`.

use std::fs::Permissions;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;

use anyhow::Context;
use tempfile::TempDir;
use tokio::net::UnixListener;
use tonic::transport::Server;
use uuid::Uuid;

use crate::app::{App, Role};
use crate::cli::database::DatabaseFlag;
use crate::cli::resources::Resources;
use crate::cli::signals::stop_signal;
use crate::store::{Purpose, Store};

const SOCKET: &str = "socket";
/// A program may have several jobs at once, and a short one should not wait for a long one.
const WORKERS: usize = 2;
/// How long open calls get to learn why they end.
const GRACE: Duration = Duration::from_millis(200);

#[derive(clap::Args)]
pub struct Args {
    /// Owns the jobs. A server that replaces one that died has its id, and so goes on with its jobs
    id: Uuid,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    db: DatabaseFlag,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        ludolph_engine::validate_environment().map_err(anyhow::Error::msg)?;
        let signal = stop_signal(true)?;
        // A socket's path has at most 107 bytes, which a long TMPDIR may not leave room for.
        let (folder, listener) = listen_in(&std::env::temp_dir())
            .or_else(|_| listen_in(Path::new("/tmp")))
            .context("cannot make a socket in TMPDIR or in /tmp")?;
        let compute = self.resources.for_command(WORKERS)?;
        let store = Store::open(&self.db.resolve()?, Purpose::Command).await?;
        let app = App::start_as(self.id.to_string(), store, Role::Command, compute).await?;

        let stopping = app.api.probe().tasks.shutdown.token.clone();
        let connections = futures::stream::poll_fn(move |context| {
            listener.poll_accept(context).map_ok(|it| it.0).map(Some)
        });
        let serve = Server::builder()
            .add_routes(app.api.routes())
            .serve_with_incoming_shutdown(connections, stopping.clone().cancelled_owned());
        let server = tokio::spawn(serve);

        let until_program_ends = async {
            let path = folder.path().join(SOCKET);
            io::stdout().write_all(&[path.as_os_str().as_bytes(), b"\n"].concat())?;
            tokio::io::copy(&mut tokio::io::stdin(), &mut tokio::io::sink()).await
        };
        tokio::select! {
            _ = until_program_ends => {}
            () = signal => {}
            // After a lasting error of the database, the program's next call starts a new server.
            () = stopping.cancelled() => {}
        }
        drop(folder);
        app.shutdown().await;
        let _ = tokio::time::timeout(GRACE, server).await;
        Ok(())
    }
}

/// Whoever reaches the socket may do everything, so it lies in a new folder that only this user can enter.
fn listen_in(parent: &Path) -> io::Result<(TempDir, UnixListener)> {
    let folder = tempfile::Builder::new()
        .prefix("ludolph-")
        .permissions(Permissions::from_mode(0o700))
        .tempdir_in(parent)?;
    let listener = UnixListener::bind(folder.path().join(SOCKET))?;
    Ok((folder, listener))
}
