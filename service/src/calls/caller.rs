//! Who makes a call.

use std::sync::Arc;
use std::task::Poll;

use futures::future::{BoxFuture, Shared};
use futures::stream::{self, BoxStream};
use futures::{FutureExt, StreamExt};
use ludolph_engine::quote;
use parking_lot::Mutex;
use tokio_util::task::AbortOnDropHandle;

use crate::error::{Error, Reason};

#[derive(Clone, Debug)]
pub struct Caller {
    /// Empty without a name.
    pub client: String,
    /// Who the call counts against where a node shares its capacity among callers: the token's name,
    /// or else the token, or else the peer's address. It is empty for a local command, and never shown.
    pub account: String,
    /// It may cancel and delete others' jobs, and delete values.
    pub is_admin: bool,
    pub quota: Quota,
    pub right: Right,
    /// The request needed a token or a client certificate, so no shared cache may keep its reply.
    pub private: bool,
    /// A W3C `traceparent`, or empty. In a submit it is that of the submit's own span.
    pub trace: String,
    /// Completes, with the cause, once the caller has lost its access.
    pub revocation: Option<Shared<BoxFuture<'static, Error>>>,
}

/// Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Right {
    Nothing,
    Digits,
    Read,
    Write,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Quota {
    pub max_queued: Option<u64>,
    pub max_running: Option<u64>,
    pub max_digits: Option<u64>,
    pub max_streams: Option<u64>,
}

impl Caller {
    /// With `Right::Write`, it may do everything.
    pub fn nameless(right: Right) -> Self {
        Self {
            client: String::new(),
            account: String::new(),
            is_admin: right == Right::Write,
            quota: Quota::default(),
            right,
            private: false,
            trace: String::new(),
            revocation: None,
        }
    }

    /// Refuses `what`, such as "the job", if it reaches past the caller's `max-digits`.
    pub fn check_digits(&self, what: &str, reach: u64) -> Result<(), Error> {
        let Some(limit) = self.quota.max_digits.filter(|&limit| reach > limit) else {
            return Ok(());
        };
        let client = quote(&self.client);
        let message =
            format!("{what} reaches digit {reach}, and the client {client} has max-digits={limit}");
        Err(Error::new(Reason::DigitsQuota, message).with("limit", limit))
    }

    /// Ends a call that waits, if the token is revoked first.
    pub async fn until_revoked<T>(
        &self,
        call: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        let Some(revocation) = self.revocation.clone() else {
            return call.await;
        };
        tokio::select! {
            cause = revocation => Err(cause),
            answer = call => answer,
        }
    }

    /// Ends a stream when the token is revoked. A task drops the stream then, with all that it
    /// holds, since nothing polls a stream whose reader has stalled.
    pub fn stream_until_revoked<T: 'static, E: From<Error> + 'static>(
        &self,
        messages: BoxStream<'static, Result<T, E>>,
    ) -> BoxStream<'static, Result<T, E>> {
        let Some(revocation) = self.revocation.clone() else {
            return messages;
        };
        let messages = Arc::new(Mutex::new(Some(messages)));
        let shared = Arc::downgrade(&messages);
        let ending = AbortOnDropHandle::new(tokio::spawn(async move {
            let cause = revocation.await;
            if let Some(messages) = shared.upgrade() {
                *messages.lock() = None;
            }
            cause
        }));
        let mut ending = Some(ending);
        Box::pin(stream::poll_fn(move |context| {
            let Some(task) = &mut ending else {
                return Poll::Ready(None);
            };
            if let Poll::Ready(cause) = task.poll_unpin(context) {
                ending = None;
                let cause = cause.unwrap_or_else(|_| Error::shutting_down());
                return Poll::Ready(Some(Err(cause.into())));
            }
            match &mut *messages.lock() {
                Some(messages) => messages.poll_next_unpin(context),
                None => Poll::Pending,
            }
        }))
    }
}
