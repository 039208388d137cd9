//! The tokens file. No message here quotes it: a bad line may well hold a good token.

use std::path::Path;

use anyhow::{Context, bail, ensure};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Read,
    Write,
}

/// Holds digests, so that comparing takes the same time whatever a token's length.
pub struct Tokens(Vec<([u8; 32], Role)>);

impl Tokens {
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        let load = || Self::parse(&decode(&std::fs::read(path)?));
        load().with_context(|| format!("cannot use the tokens file {}", path.display()))
    }

    fn parse(text: &str) -> anyhow::Result<Self> {
        let mut tokens = Self(Vec::new());
        let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
        for (line, number) in text.split(['\n', '\r']).zip(1..) {
            tokens.add(line).with_context(|| format!("line {number}"))?;
        }
        ensure!(
            !tokens.0.is_empty(),
            "it has no line `read TOKEN` or `write TOKEN`"
        );
        Ok(tokens)
    }

    fn add(&mut self, line: &str) -> anyhow::Result<()> {
        // Byte-order marks stay inside files that were joined, and DOS tools end one with Ctrl-Z.
        let words: Vec<&str> = line
            .split(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}'))
            .filter(|word| !word.is_empty())
            .take_while(|word| !word.starts_with('#'))
            .collect();
        let (role, token) = match words[..] {
            [] => return Ok(()),
            [role, token] if role.eq_ignore_ascii_case("read") => (Role::Read, token),
            [role, token] if role.eq_ignore_ascii_case("write") => (Role::Write, token),
            _ => bail!("expected `read TOKEN` or `write TOKEN`"),
        };
        ensure!(
            token
                .bytes()
                .all(|byte| byte.is_ascii_graphic() && !b"\"'".contains(&byte)),
            "a token is printable ASCII, without quotes"
        );
        ensure!(
            self.role(token).is_none_or(|earlier| earlier == role),
            "an earlier line gives this token the other role"
        );
        self.0.push((Sha256::digest(token).into(), role));
        Ok(())
    }

    pub fn role(&self, token: &str) -> Option<Role> {
        let digest: [u8; 32] = Sha256::digest(token).into();
        // A fold, since a search would stop at the match.
        self.0.iter().fold(None, |found, (known, role)| {
            bool::from(known.ct_eq(&digest)).then_some(*role).or(found)
        })
    }
}

/// UTF-8 or UTF-16. What does not decode is harmless in a comment, and refused in a token.
fn decode(bytes: &[u8]) -> String {
    let unit = match bytes {
        [0xff, 0xfe, ..] | [_, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, ..] => u16::from_be_bytes,
        _ => return String::from_utf8_lossy(bytes).into_owned(),
    };
    let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
    String::from_utf16_lossy(&units)
}
