//! Follows the files of tokens, certificates and keys while the server runs.
//!
//! It polls the files by path and compares their bytes. That detects a rename, a swapped symbolic link
//! and a change on a network file system, whereas inotify and modification times each miss one of those.

use std::io::read_to_string;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, ensure};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;
use rustix::io::Errno;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use crate::formats::decode;

const READ_EVERY: Duration = Duration::from_secs(1);
/// A change counts once two reads agree. After a SIGHUP, this is the pause between the two.
const REREAD_DELAY: Duration = Duration::from_millis(50);

type Labels<const N: usize> = [(&'static str, &'static str); N];
/// The contents of a setting's files, or why one cannot be read.
type Contents<const N: usize> = Result<[Vec<u8>; N], String>;
/// Returns the part of a setting that an unusable file still grants. An unreadable file counts as empty.
type Revoke<T> = fn(&T, &[u8]) -> T;

#[derive(Clone, Default)]
pub struct FileWatcher {
    reloads: Family<Labels<2>, Counter>,
    refused: Family<Labels<1>, Gauge>,
}

impl FileWatcher {
    /// From now on SIGHUP does not end the process, even if no file is followed.
    pub fn new() -> std::io::Result<Self> {
        // The stream can be dropped, because tokio's signal handler stays installed.
        drop(signal(SignalKind::hangup())?);
        Ok(Self::default())
    }

    pub(super) fn register_metrics(&self, registry: &mut Registry) {
        let Self { reloads, refused } = self.clone();
        let help = "Changed files of tokens and certificates, by what became of them";
        registry.register("reloads", help, reloads);
        let help = "Whether a changed file is unusable";
        registry.register("file_refused", help, refused);
    }

    /// Returns what `parse` makes of the files, now and after each change. While they are unusable,
    /// the last good setting stays in force, less what `revoke` takes from it.
    pub fn follow<T: Send + Sync + 'static, const N: usize>(
        &self,
        setting: &'static str,
        paths: [&Path; N],
        parse: impl Fn(&[Vec<u8>; N]) -> anyhow::Result<T> + Send + Sync + 'static,
        revoke: Option<Revoke<T>>,
    ) -> anyhow::Result<watch::Receiver<T>> {
        let hangups = signal(SignalKind::hangup())?;
        let mut in_force = [const { Vec::new() }; N];
        for (bytes, path) in in_force.iter_mut().zip(paths) {
            *bytes =
                std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        }
        let (sender, receiver) = watch::channel(parse(&in_force)?);
        let outcome = |outcome| [("file", setting), ("outcome", outcome)];
        let watched = WatchedSetting {
            setting,
            // A pipe, as from `<(…)`, is never read again, because it gives its bytes only once.
            paths: paths.map(|path| path.is_file().then(|| path.into())),
            in_force,
            parse,
            revoke,
            sender,
            taken: self.reloads.get_or_create_owned(&outcome("taken")),
            refusals: self.reloads.get_or_create_owned(&outcome("refused")),
            refused: self.refused.get_or_create_owned(&[("file", setting)]),
        };
        tokio::spawn(watched.run(hangups));
        Ok(receiver)
    }
}

struct WatchedSetting<T, P, const N: usize> {
    setting: &'static str,
    paths: [Option<PathBuf>; N],
    /// The contents that were last usable.
    in_force: [Vec<u8>; N],
    parse: P,
    revoke: Option<Revoke<T>>,
    sender: watch::Sender<T>,
    taken: Counter,
    refusals: Counter,
    refused: Gauge,
}

impl<T, P: Fn(&[Vec<u8>; N]) -> anyhow::Result<T>, const N: usize> WatchedSetting<T, P, N> {
    async fn run(mut self, mut hangups: Signal) {
        let mut last_tried = Ok(self.in_force.clone());
        let mut before = Some(last_tried.clone());
        loop {
            let asked = timeout(READ_EVERY, hangups.recv()).await.is_ok();
            if asked {
                before = self.read().await;
                sleep(REREAD_DELAY).await;
            }
            let now = self.read().await;
            if let Some(settled) = now.as_ref().filter(|_| now == before)
                && (asked || *settled != last_tried)
            {
                self.reload(settled);
                last_tried = settled.clone();
            }
            before = now;
        }
    }

    /// Returns `None` if the process is out of descriptors or memory, since the files may then be fine.
    async fn read(&self) -> Option<Contents<N>> {
        let mut contents = self.in_force.clone();
        for (bytes, path) in contents.iter_mut().zip(&self.paths) {
            let Some(path) = path else { continue };
            match read_file(path).await {
                Ok(found) => *bytes = found,
                Err(error) => {
                    return match Errno::from_io_error(&error) {
                        Some(Errno::MFILE | Errno::NFILE | Errno::NOMEM) => None,
                        _ => Some(Err(format!("cannot read {}: {error}", path.display()))),
                    };
                }
            }
        }
        Some(Ok(contents))
    }

    fn reload(&mut self, reading: &Contents<N>) {
        let file = self.setting;
        if reading.as_ref() == Ok(&self.in_force) && self.refused.get() == 0 {
            return tracing::info!(file, "the file is the one in force");
        }
        let contents = reading.clone().map_err(anyhow::Error::msg);
        let Err(error) = contents.and_then(|contents| self.apply(contents)) else {
            self.taken.inc();
            self.refused.set(0);
            return tracing::info!(file, "took up the changed file");
        };
        self.refusals.inc();
        self.refused.set(1);
        let Some(revoke) = self.revoke else {
            return tracing::error!(file, "the old file stays in force: {error:#}");
        };
        let held = reading.as_ref().map_or(&[][..], |contents| &contents[0]);
        self.sender
            .send_modify(|setting| *setting = revoke(setting, held));
        tracing::error!(
            file,
            "the file grants nothing new, and what it no longer holds is revoked: {error:#}"
        );
    }

    fn apply(&mut self, contents: [Vec<u8>; N]) -> anyhow::Result<()> {
        for ((new, old), path) in contents.iter().zip(&self.in_force).zip(&self.paths) {
            // A half-written line can grant more than the whole: `write TOKEN` lacks the quota of `write
            // TOKEN name=a max-queued=1`.
            if let Some(path) = path.as_ref().filter(|_| new != old) {
                let text = read_to_string(decode(&new[..]))?;
                ensure!(
                    text.trim_end_matches('\u{1a}').ends_with(['\n', '\r']),
                    "{} does not end in a newline, so it may be half written",
                    path.display()
                );
            }
        }
        self.sender.send_replace((self.parse)(&contents)?);
        self.in_force = contents;
        Ok(())
    }
}

async fn read_file(path: &Path) -> std::io::Result<Vec<u8>> {
    // Opening a pipe could wait for ever.
    if !tokio::fs::metadata(path).await?.is_file() {
        return Err(std::io::Error::other("it is no longer a regular file"));
    }
    tokio::fs::read(path).await
}
