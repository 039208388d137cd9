//! Reads a range of digits, and resumes where it was if the server restarts.

use anyhow::{bail, ensure};
use ludolph_proto::v1::{HashDigitsRequest, StreamDigitsRequest, StreamDigitsResponse};
use tonic::{Status, Streaming};

use super::Client;

pub struct Download<'a> {
    client: &'a Client,
    /// The part of the range that has not arrived yet.
    rest: StreamDigitsRequest,
    stream: Option<Streaming<StreamDigitsResponse>>,
}

impl Client {
    /// The SHA-256 of a range, in hex.
    pub async fn hash_digits(&self, request: HashDigitsRequest) -> anyhow::Result<String> {
        let call = async || Ok(self.digits().hash_digits(request.clone()).await?);
        Ok(self.retrier.retry(call).await?.into_inner().sha256)
    }

    pub fn download(&self, value: &str, radix: u32, start: u64, count: u64) -> Download<'_> {
        let rest = StreamDigitsRequest {
            start,
            count: Some(count),
            value: value.into(),
            radix,
        };
        Download {
            client: self,
            rest,
            stream: None,
        }
    }
}

impl Download<'_> {
    /// The next piece. `None` comes only after the last digit asked for.
    pub async fn next(&mut self) -> anyhow::Result<Option<StreamDigitsResponse>> {
        let (client, rest) = (self.client, &mut self.rest);
        let read = async || {
            let mut stream = match self.stream.take() {
                Some(stream) => stream,
                None => client
                    .digits()
                    .stream_digits(rest.clone())
                    .await?
                    .into_inner(),
            };
            client.retrier.server_answered();
            let piece = match stream.message().await {
                Ok(Some(piece)) => piece,
                _ if rest.count() == 0 => return Ok(None),
                Ok(None) => bail!(Status::unavailable(
                    "the stream ended before the digits did"
                )),
                Err(status) => bail!(status),
            };
            let length = piece.digits.len() as u64;
            ensure!(
                piece.start == rest.start && length <= rest.count(),
                "the server sent digits that were not asked for"
            );
            (rest.start, rest.count) = (rest.start + length, Some(rest.count() - length));
            self.stream = Some(stream);
            Ok(Some(piece))
        };
        client.retrier.retry(read).await
    }
}
