//! Compresses the replies of clients that ask for it.

use std::io;

use async_compression::Level;
use async_compression::tokio::write::{GzipEncoder, ZstdEncoder};
use axum::body::Body;
use futures::TryStreamExt;
use http::{HeaderMap, header};
use tokio::io::{AsyncWrite, AsyncWriteExt};

/// How much is compressed before other calls get their turn: about a millisecond's work.
const SLICE: usize = 64 << 10;

#[derive(Clone, Copy, strum::Display, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum ContentCoding {
    Gzip,
    Zstd,
}

impl ContentCoding {
    /// Returns the coding that `Accept-Encoding` weighs highest (RFC 9110, 12.5.3). zstd wins a tie,
    /// since it is faster.
    pub fn accepted(headers: &HeaderMap) -> Option<Self> {
        let lists = headers.get_all(header::ACCEPT_ENCODING).iter();
        let items = lists.flat_map(|list| list.to_str().unwrap_or_default().split(','));
        let weights: Vec<_> = items.filter_map(parse_weight).collect();
        let named = |name: &str| weights.iter().find(|(coding, _)| coding == name);
        let weight = |name| named(name).or(named("*")).map_or(0.0, |item| item.1);
        let best = [Self::Gzip, Self::Zstd]
            .into_iter()
            .max_by(|a, b| f32::total_cmp(&weight(a.into()), &weight(b.into())))?;
        (weight(best.into()) > 0.0 && weight(best.into()) >= weight("identity")).then_some(best)
    }

    /// Digits have no repeats to find, so the lowest levels lose little.
    pub fn compress(self, body: Body) -> Body {
        let level = Level::Precise(1);
        match self {
            Self::Gzip => {
                let encoder = GzipEncoder::with_quality(Vec::new(), level);
                encode(body, encoder, GzipEncoder::get_mut)
            }
            Self::Zstd => {
                let encoder = ZstdEncoder::with_quality(Vec::new(), level);
                encode(body, encoder, ZstdEncoder::get_mut)
            }
        }
    }
}

fn parse_weight(item: &str) -> Option<(String, f32)> {
    let item = item.to_ascii_lowercase();
    let (coding, weight) = item.split_once(';').unwrap_or((&item, "q=1"));
    let weight = weight.trim().strip_prefix("q=")?.parse().ok()?;
    Some((coding.trim().to_owned(), weight))
}

/// The encoder is never flushed, so that the bytes do not depend on timing, as a strong `ETag` demands.
fn encode<E: AsyncWrite + Unpin + Send + 'static>(
    body: Body,
    mut encoder: E,
    output: fn(&mut E) -> &mut Vec<u8>,
) -> Body {
    let mut pieces = body.into_data_stream().map_err(io::Error::other);
    let packed = async_stream::try_stream! {
        while let Some(piece) = pieces.try_next().await? {
            for slice in piece.chunks(SLICE) {
                encoder.write_all(slice).await?;
                tokio::task::yield_now().await;
            }
            yield std::mem::take(output(&mut encoder));
        }
        encoder.shutdown().await?;
        yield std::mem::take(output(&mut encoder));
    };
    Body::from_stream(packed.map_err(|error: io::Error| error))
}
