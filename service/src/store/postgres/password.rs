//! libpq's password file, whose lines are `host:port:database:user:password` in any encoding.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::Once;

use super::url::{Host, SOCKET_FOLDERS, Url};

/// The stated password, or else the one in `passfile` or `~/.pgpass`.
///
/// This blocks. The file is read for each connection, so that a new password needs no restart.
pub fn find(url: &Url, host: &Host) -> Option<Vec<u8>> {
    if let Some(password) = url.parameters.get("password") {
        return Some(password.into());
    }
    let file = match url.parameters.get("passfile") {
        Some(path) => path.into(),
        None => dirs::home_dir()?.join(".pgpass"),
    };
    let names = match host.name.as_str() {
        socket if SOCKET_FOLDERS.contains(&socket) => [socket, "localhost"],
        name => [name, name],
    };
    let port = host.port.to_string();
    let wanted = [&names[..], &[&port], &[&url.database], &[&url.user]];
    look_up(&read(&file)?, wanted)
}

fn read(file: &Path) -> Option<Vec<u8>> {
    let metadata = fs::metadata(file).ok()?;
    let fault = if !metadata.is_file() {
        "is not a regular file"
    } else if metadata.permissions().mode() & 0o077 != 0 {
        "others may use"
    } else {
        return fs::read(file).ok();
    };
    static WARNING: Once = Once::new();
    WARNING.call_once(
        || tracing::warn!(file = %file.display(), "ignoring a password file that {fault}"),
    );
    None
}

/// The password of the first line that matches. `wanted` has the texts that each field may be.
fn look_up(text: &[u8], wanted: [&[&str]; 4]) -> Option<Vec<u8>> {
    let lines = text.split(|byte| *byte == b'\n');
    lines
        .filter(|line| !line.starts_with(b"#"))
        .find_map(|line| {
            let mut rest = line.strip_suffix(b"\r").unwrap_or(line);
            for texts in wanted {
                let (key, after) = first_field(rest);
                if !rest.starts_with(b"*:") && !texts.iter().any(|text| text.as_bytes() == key) {
                    return None;
                }
                rest = after?;
            }
            Some(first_field(rest).0)
        })
}

/// A field, and what follows its colon if it has one. A backslash takes the next byte as it is.
fn first_field(line: &[u8]) -> (Vec<u8>, Option<&[u8]>) {
    let (mut field, mut bytes) = (Vec::new(), line.iter());
    while let Some(byte) = bytes.next() {
        match byte {
            b':' => return (field, Some(bytes.as_slice())),
            b'\\' => field.push(*bytes.next().unwrap_or(byte)),
            _ => field.push(*byte),
        }
    }
    (field, None)
}
