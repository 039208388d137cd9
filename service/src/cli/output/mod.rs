//! Where digits go: stdout, or a file that gets its name only once it has the right digest.

mod destination;

use std::fs::{self, File, Permissions};
use std::io::{self, BufRead, BufReader, Seek};
use std::num::NonZero;
use std::ops::Range;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use rustix::fs::{Advice, OFlags, fadvise};
use sha2::{Digest, Sha256};
use tempfile::NamedTempFile;
use tokio::io::{AsyncWrite, AsyncWriteExt};

use self::destination::refuse_database;
use super::terminal::{note, printable};

pub struct Output {
    /// tokio writes on another thread, so the next digits are fetched meanwhile.
    writer: Box<dyn AsyncWrite + Unpin>,
    partial: Option<PartialFile>,
    name: String,
    /// The offsets of the latest write.
    last: Range<u64>,
}

/// The file being written. Dropping it deletes it, unless a later run can resume it.
struct PartialFile {
    /// `None` once the file has been renamed to the target.
    file: Option<NamedTempFile>,
    target: PathBuf,
    resumable: bool,
}

impl Output {
    pub fn stdout() -> Self {
        Self {
            writer: Box::new(tokio::io::stdout()),
            partial: None,
            name: "stdout".into(),
            last: 0..0,
        }
    }

    /// Fails now if `open` would, rather than after a long computation. No database may be open yet.
    pub fn check(path: &Path) -> anyhow::Result<()> {
        refuse_database(path)?;
        PartialFile::beside(path, None).map(drop)
    }

    /// Opens a file for writing. With `contents`, a text that identifies the digits, it resumes an
    /// earlier run's file.
    pub async fn open(path: &Path, contents: Option<&str>) -> anyhow::Result<Self> {
        let partial = PartialFile::beside(path, contents)?;
        let (name, mut length) = (path.display().to_string(), 0);
        let file = match partial.as_ref().and_then(PartialFile::file) {
            Some(file) => {
                length = file.metadata()?.len();
                file.try_clone().map(Into::into)
            }
            None => tokio::fs::File::options().append(true).open(path).await,
        };
        let writer = Box::new(file.with_context(|| format!("cannot write {name}"))?);
        Ok(Self {
            writer,
            partial,
            name,
            last: length..length,
        })
    }

    /// Whether `open` would give a file that gets its name only at the end.
    pub fn is_file(path: &Path) -> bool {
        PartialFile::beside(path, None).is_ok_and(|partial| partial.is_some())
    }

    /// Finishes a write that was dropped half way, and returns the file's length. A stream has none.
    pub async fn resume(&mut self) -> anyhow::Result<u64> {
        self.flush().await?;
        let Some(file) = self.partial() else {
            return Ok(0);
        };
        let length = file.metadata()?.len();
        self.last = length..length;
        Ok(length)
    }

    /// Whether the output is a pipe or the like, which cannot be read back.
    pub fn is_stream(&self) -> bool {
        self.partial.is_none()
    }

    fn partial(&self) -> Option<&File> {
        self.partial.as_ref()?.file()
    }

    /// The number of bytes written, including those of earlier runs.
    pub fn written(&self) -> u64 {
        self.last.end
    }

    /// Keeps only the first `length` bytes.
    pub fn truncate(&mut self, length: u64) -> anyhow::Result<()> {
        self.last = length..length;
        let cut = self.partial().map_or(Ok(()), |file| file.set_len(length));
        cut.with_context(|| format!("cannot write {}", self.name))
    }

    pub async fn write(&mut self, bytes: &[u8]) -> anyhow::Result<()> {
        let written = self.writer.write_all(bytes).await;
        // tokio has now finished the previous write. `DontNeed` makes Linux start to write those bytes to
        // disk, while it keeps them cached. So little is left for the sync at the end.
        if let (Some(file), Some(length)) = (
            self.partial(),
            NonZero::new(self.last.end - self.last.start),
        ) {
            let _ = fadvise(file, self.last.start, Some(length), Advice::DontNeed);
        }
        self.last = self.last.end..self.last.end + bytes.len() as u64;
        written.with_context(|| format!("cannot write {}", self.name))
    }

    pub async fn flush(&mut self) -> anyhow::Result<()> {
        let flushed = self.writer.flush().await;
        flushed.with_context(|| format!("cannot write {}", self.name))
    }

    /// Reads the file back, and returns whether its `digest` is this SHA-256. A stream always passes.
    pub async fn verify(
        &mut self,
        sha256: &str,
        digest: fn(BufReader<File>) -> anyhow::Result<String>,
    ) -> anyhow::Result<bool> {
        self.flush().await?;
        let Some(file) = self.partial() else {
            return Ok(true);
        };
        let mut file = file.try_clone()?;
        let found = tokio::task::spawn_blocking(move || {
            file.rewind()?;
            let found = digest(BufReader::with_capacity(1 << 18, file.try_clone()?))?;
            // Without a sync, a power failure could leave a file that has its final name but only part of the data.
            file.sync_data()?;
            anyhow::Ok(found)
        });
        let found = found.await?;
        Ok(found.with_context(|| format!("cannot write {}", self.name))? == sha256)
    }

    /// Renames a verified file to its target. The command must have closed its database first, because
    /// this checks again that the target is no database: the command may just have created one there.
    pub fn publish(mut self) -> anyhow::Result<()> {
        let Some(partial) = &mut self.partial else {
            return Ok(());
        };
        refuse_database(&partial.target)?;
        if let Some(file) = partial.file.take() {
            let renamed = file.persist(&partial.target).map_err(io::Error::from);
            renamed.with_context(|| format!("cannot write {}", self.name))?;
        }
        Ok(())
    }
}

/// The SHA-256 of a whole file, in hex.
pub fn digest_of_text(mut file: impl BufRead) -> anyhow::Result<String> {
    let mut hasher = Sha256::new();
    while let bytes @ [_, ..] = file.fill_buf()? {
        hasher.update(bytes);
        let length = bytes.len();
        file.consume(length);
    }
    Ok(hex::encode(hasher.finalize()))
}

impl PartialFile {
    fn file(&self) -> Option<&File> {
        self.file.as_ref().map(NamedTempFile::as_file)
    }

    /// Creates a file beside `path`. Returns `None` if a rename would destroy `path`, as with `/dev/null`
    /// or a pipe.
    fn beside(path: &Path, contents: Option<&str>) -> anyhow::Result<Option<Self>> {
        let create = || {
            let names_directory = path.as_os_str().as_encoded_bytes().ends_with(b"/");
            ensure!(!path.is_dir() && !names_directory, "it is a directory");
            let descriptors = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
            if descriptors.iter().any(|open| path.starts_with(open)) {
                return Ok(None);
            }
            let old = match fs::metadata(path) {
                Ok(old) if !old.is_file() => return Ok(None),
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error.into()),
                old => old.ok(),
            };
            let target = destination::resolve(path)?;
            let directory = target.parent().context("it has no directory")?;
            ensure!(
                directory.is_dir(),
                "there is no directory {}",
                directory.display()
            );
            let file = match contents {
                Some(contents) => reopen(directory, &target, contents)?,
                None => tempfile::Builder::new()
                    .prefix(".ludolph-")
                    .permissions(Permissions::from_mode(0o666))
                    .tempfile_in(directory)?,
            };
            if let Some(old) = old {
                file.as_file().set_permissions(old.permissions())?;
            }
            Ok(Some(Self {
                file: Some(file),
                target,
                resumable: contents.is_some(),
            }))
        };
        create().with_context(|| format!("cannot write {}", path.display()))
    }
}

impl Drop for PartialFile {
    fn drop(&mut self) {
        let Some(file) = self.file.as_mut().filter(|_| self.resumable) else {
            return;
        };
        if file.as_file().metadata().is_ok_and(|it| it.len() == 0) {
            file.disable_cleanup(false);
        } else {
            let path = printable(&file.path().display().to_string());
            note!("the digits so far stay in {path}: the same command goes on from there");
        }
    }
}

/// Opens and locks `NAME.HASH.part`. The hash keeps a download of other digits from resuming this file.
fn reopen(directory: &Path, target: &Path, contents: &str) -> anyhow::Result<NamedTempFile> {
    let name = target.file_name().unwrap_or_default().to_string_lossy();
    let hash = hex::encode(&Sha256::digest(format!("{name}/{contents}"))[..6]);
    // The name is shortened, because a file's name has at most 255 bytes.
    let name = format!("{}.{hash}.part", &name[..name.floor_char_boundary(200)]);
    let open = |path: &Path| {
        let mut options = File::options();
        options.read(true).append(true).create(true);
        options
            .custom_flags(OFlags::NOFOLLOW.bits() as i32)
            .open(path)
    };
    let part = tempfile::Builder::new()
        .prefix(&name)
        .rand_bytes(0)
        .disable_cleanup(true)
        .make_in(directory, open)?;
    let is_taken = matches!(part.as_file().try_lock(), Err(fs::TryLockError::WouldBlock));
    // Another command may have finished, and renamed this file, just before we got the lock.
    let inode = part.as_file().metadata()?.ino();
    let is_there = fs::metadata(part.path()).is_ok_and(|it| it.ino() == inode);
    ensure!(!is_taken && is_there, "another command is writing it");
    Ok(part)
}
