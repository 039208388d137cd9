//! The tokens file. No message here quotes it: a bad line may well hold a good token.

use std::collections::HashMap;

use anyhow::{Context, bail, ensure};
use sha2::{Digest, Sha256};

use crate::calls::{Quota, Right};
use crate::formats::{ENCODING_ADVICE, decode};

const FORM: &str = "expected `read TOKEN`, `write TOKEN` or `admin TOKEN`";
const KEYS: &str =
    "only name=, max-queued=, max-running=, max-digits= and max-streams= may follow a token";
const MAX_NAME_BYTES: usize = 63;
/// Nothing slows down guessing. Sixteen random hex digits take 2^63 guesses on average.
pub const MIN_TOKEN_BYTES: usize = 16;

/// Reads a count as the flags do.
pub type ParseCount = fn(&str) -> Result<u64, String>;

/// Tokens are stored and compared only as hashes, so that a look-up's time reveals nothing about them.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct TokenHash([u8; 32]);

impl TokenHash {
    pub fn of(token: &str) -> Self {
        Self(Sha256::digest(token).into())
    }

    pub fn hex(&self) -> String {
        hex::encode(self.0)
    }
}

/// Each role may do all that those before it may.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::EnumString)]
#[strum(ascii_case_insensitive)]
pub(super) enum TokenRole {
    Read,
    Write,
    Admin,
}

impl TokenRole {
    pub fn right(self) -> Right {
        match self {
            Self::Read => Right::Read,
            Self::Write | Self::Admin => Right::Write,
        }
    }
}

/// What a line gives to its token.
#[derive(Clone, PartialEq)]
pub(super) struct Grant {
    pub role: TokenRole,
    /// The client's name, or empty.
    pub name: String,
    pub quota: Quota,
}

/// Maps each token to its grant and its line number.
pub struct Tokens(HashMap<TokenHash, (Grant, usize)>);

impl Tokens {
    pub fn parse(file: &[u8], count: ParseCount) -> anyhow::Result<Self> {
        let (mut tokens, mut quotas) = (HashMap::new(), HashMap::new());
        for (line, number) in text(file).lines().zip(1..) {
            let parsed = parse_line(line, count).with_context(|| format!("line {number}"))?;
            let Some((token, grant)) = parsed else {
                continue;
            };
            let (quota, first) = quotas
                .entry(grant.name.clone())
                .or_insert((grant.quota, number));
            ensure!(
                *quota == grant.quota,
                "line {number}: line {first} gives this name other limits, and all its lines must agree"
            );
            let (earlier, first) = tokens
                .entry(TokenHash::of(token))
                .or_insert((grant.clone(), number));
            ensure!(
                *earlier == grant,
                "line {number}: line {first} gives this token another role or name"
            );
        }
        ensure!(
            !tokens.is_empty(),
            "it has no line `read TOKEN`, `write TOKEN` or `admin TOKEN`"
        );
        Ok(Self(tokens))
    }

    /// Returns what stays in force when `file` is unusable: the tokens that it still lists, each with the
    /// lower of its old and its listed role. So a mistake on one line never delays a revocation.
    pub fn retain_listed(&self, file: &[u8]) -> Self {
        let mut held = HashMap::new();
        for line in text(file).lines() {
            let mut words = words(line);
            let role = words.next().and_then(|word| word.parse().ok());
            if let Some((role, token)) = role.zip(words.next().map(TokenHash::of))
                && let Some(in_force) = self.0.get(&token)
            {
                let (grant, _) = held.entry(token).or_insert_with(|| in_force.clone());
                grant.role = grant.role.min(role);
            }
        }
        Self(held)
    }

    pub(super) fn find(&self, token: &TokenHash) -> Option<&Grant> {
        self.0.get(token).map(|(grant, _)| grant)
    }
}

/// Decodes the file, and turns every kind of line end into `\n`.
fn text(file: &[u8]) -> String {
    let text = std::io::read_to_string(decode(file)).unwrap_or_default();
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    text.replace('\r', "\n")
}

/// Returns a line's words before any comment.
fn words(line: &str) -> impl Iterator<Item = &str> {
    // Byte-order marks stay inside files that were joined, and DOS tools end one with Ctrl-Z.
    line.split(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}'))
        .filter(|word| !word.is_empty())
        .take_while(|word| !word.starts_with('#'))
}

fn parse_line(line: &str, count: ParseCount) -> anyhow::Result<Option<(&str, Grant)>> {
    ensure!(
        !words(line).any(|word| word.contains(['\0', char::REPLACEMENT_CHARACTER])),
        "the file is in another encoding: {ENCODING_ADVICE}"
    );
    let mut words = words(line);
    let Some(role) = words.next() else {
        return Ok(None);
    };
    let role = role.parse().ok().context(FORM)?;
    let token = words.next().context(FORM)?;
    check_token(token)?;
    let (name, quota) = parse_client(words, count)?;
    let name = name.into();
    Ok(Some((token, Grant { role, name, quota })))
}

fn check_token(token: &str) -> anyhow::Result<()> {
    let fits = |byte: u8| byte.is_ascii_graphic() && !b"\"'".contains(&byte);
    ensure!(
        token.bytes().all(fits),
        "a token is printable ASCII, without quotes"
    );
    // This catches `write $TOKEN name=ada` from a script whose variable was empty.
    let lower = token.to_ascii_lowercase();
    ensure!(
        !lower.starts_with("name=") && !lower.starts_with("max-"),
        "the token is missing: it follows the role, and does not start with `name=` or `max-`"
    );
    ensure!(
        token.len() >= MIN_TOKEN_BYTES,
        "a token has at least {MIN_TOKEN_BYTES} characters: `openssl rand -hex 24` makes one"
    );
    Ok(())
}

fn parse_client<'a>(
    words: impl Iterator<Item = &'a str>,
    count: ParseCount,
) -> anyhow::Result<(&'a str, Quota)> {
    let (mut name, mut quota) = (None, Quota::default());
    for word in words {
        let (key, text) = word.split_once('=').context(KEYS)?;
        let key = key.to_ascii_lowercase();
        let limit = match &*key {
            "name" => {
                ensure!(name.replace(text).is_none(), "name= is given twice");
                ensure!(
                    is_name(text),
                    "a name has 1 to {MAX_NAME_BYTES} of the ASCII letters and digits, `.`, `_`, `-` and `@`"
                );
                continue;
            }
            "max-queued" => &mut quota.max_queued,
            "max-running" => &mut quota.max_running,
            "max-digits" => &mut quota.max_digits,
            "max-streams" => &mut quota.max_streams,
            _ => bail!("unknown key: {KEYS}"),
        };
        // A limit must fit in an `i64`, because it is stored with jobs, and the databases' integers are signed.
        let number = count(text).ok().filter(|&n| n > 0 && n <= i64::MAX as u64);
        let number = number
            .with_context(|| format!("{key}= takes a count from 1 up, such as 20, 1e6 or 50M"))?;
        ensure!(limit.replace(number).is_none(), "{key}= is given twice");
    }
    ensure!(
        name.is_some() || quota == Quota::default(),
        "limits belong to a name: add name=NAME after the token"
    );
    Ok((name.unwrap_or_default(), quota))
}

/// A name has only characters that need no quoting in a metric's label, a log or a URL.
fn is_name(text: &str) -> bool {
    let fits = |byte: u8| byte.is_ascii_alphanumeric() || b"._-@".contains(&byte);
    (1..=MAX_NAME_BYTES).contains(&text.len()) && text.bytes().all(fits)
}
