//! One connection to PostgreSQL, with a limit on every wait: after a failover, the old ones never answer.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use futures::{StreamExt, stream};
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;
use tokio_postgres::tls::MakeTlsConnect;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{AsyncMessage, Client, SimpleQueryMessage, Socket, Statement};
use tokio_postgres_rustls::MakeRustlsConnect;
use tokio_util::task::TaskTracker;

use crate::store::error::{Error, Result};
use crate::store::query::{Param, Query, Row};

/// Longer than a frozen node can hold a lock.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);
/// The server gives up just before we do. It would not notice our leaving while it waits for a
/// lock, so each retry would cost it one more session.
const SETTINGS: &str = "SET statement_timeout = '9s'";
/// A crash resets the statistics, also where the server's first process survives it.
const INFO: &str = "
    SELECT pg_backend_pid(),
           concat(extract(epoch FROM pg_postmaster_start_time()), ' ', extract(epoch FROM stats_reset)),
           pg_is_in_recovery(), current_setting('transaction_read_only')
    FROM pg_stat_archiver";
/// Listings combine their filters in many ways, and each way is a statement.
const MAX_STATEMENTS: usize = 200;

pub type Connection =
    tokio_postgres::Connection<Socket, <MakeRustlsConnect as MakeTlsConnect<Socket>>::Stream>;

/// What a session learnt when it began.
#[derive(Default)]
pub struct ServerInfo {
    pub pid: i64,
    /// The same for two sessions only if they have the same server, which has not stopped between them.
    pub instance: String,
    pub standby: bool,
    pub read_only: bool,
}

pub struct Session {
    pub client: Client,
    pub info: ServerInfo,
    pub opened: Instant,
    /// The payloads of `NOTIFY` on the channels that this session listens to. Some are lost if it is not read.
    pub notifications: mpsc::Receiver<String>,
    /// An answer is overdue.
    pub timed_out: bool,
    statements: HashMap<String, Statement>,
    _hang_up: oneshot::Sender<()>,
}

impl Session {
    pub async fn open(
        client: Client,
        mut connection: Connection,
        tasks: &TaskTracker,
    ) -> Result<Self> {
        let ((notify, notifications), (hang_up, hung_up)) = (mpsc::channel(16), oneshot::channel());
        tasks.spawn(async move {
            let mut messages = stream::poll_fn(|context| connection.poll_message(context));
            let mut serve = std::pin::pin!(async move {
                while let Some(Ok(message)) = messages.next().await {
                    if let AsyncMessage::Notification(notification) = message {
                        let _ = notify.try_send(notification.payload().to_owned());
                    }
                }
            });
            // The driver says goodbye to the server only once every answer has come, so that gets a time limit.
            tokio::select! {
                () = &mut serve => {}
                _ = hung_up => drop(timeout(Duration::from_millis(100), serve).await),
            }
        });
        let mut session = Self {
            client,
            info: ServerInfo::default(),
            opened: Instant::now(),
            notifications,
            timed_out: false,
            statements: HashMap::new(),
            _hang_up: hang_up,
        };
        session.execute(SETTINGS).await?;
        session.info = session.read_info().await?;
        Ok(session)
    }

    /// This prepares no statement, so that it works behind any pooler.
    async fn read_info(&mut self) -> Result<ServerInfo> {
        let answer = in_time(&mut self.timed_out, self.client.simple_query(INFO)).await?;
        let info = answer.iter().find_map(|message| match message {
            SimpleQueryMessage::Row(row) if row.len() == 4 => Some(ServerInfo {
                pid: row.get(0)?.parse().ok()?,
                instance: row.get(1)?.into(),
                standby: row.get(2)? == "t",
                read_only: row.get(3)? == "on",
            }),
            _ => None,
        });
        info.ok_or_else(|| Error::Failed("it does not answer as PostgreSQL does".into()))
    }

    /// Refuses a pooler that lends a server's process for one transaction or statement at a time.
    /// `LISTEN` and prepared statements would not work behind one.
    ///
    /// Such a pooler gives two idle sessions the same process, or else moves a session between
    /// processes. Each session asks twice in a row, which also shows one that takes them in turn.
    pub async fn check_pooler(&mut self, other: &mut Self) -> Result<()> {
        let mut shared =
            self.info.pid == other.info.pid && self.info.instance == other.info.instance;
        for session in [self, other] {
            for _ in 0..2 {
                shared |= session.read_info().await?.pid != session.info.pid;
            }
        }
        if shared {
            return Err(Error::Unsuitable(
                "it is behind a pooler in transaction or statement mode, and Ludolph needs sessions \
                 of its own: set pool_mode = session, or connect to PostgreSQL directly"
                    .into(),
            ));
        }
        Ok(())
    }

    /// Runs statements that have no parameters.
    pub async fn execute(&mut self, statements: &str) -> Result<()> {
        in_time(&mut self.timed_out, self.client.batch_execute(statements)).await
    }

    pub async fn run(&mut self, query: Query) -> Result<Vec<Row>> {
        let typed = query
            .params()
            .iter()
            .map(|param| -> (&(dyn ToSql + Sync), _) {
                match param {
                    Param::Integer(integer) => (integer, Type::INT8),
                    Param::Text(text) => (text, Type::TEXT),
                    Param::Bytes(bytes) => (bytes, Type::BYTEA),
                }
            });
        let (values, types): (Vec<_>, Vec<_>) = typed.unzip();
        let (client, statements, text) = (&self.client, &mut self.statements, query.text());
        let rows = in_time(&mut self.timed_out, async {
            if !statements.contains_key(text) {
                if statements.len() == MAX_STATEMENTS {
                    statements.clear();
                }
                statements.insert(text.into(), client.prepare_typed(text, &types).await?);
            }
            client.query(&statements[text], &values).await
        });
        Ok(rows.await?.into_iter().map(Row::Postgres).collect())
    }
}

/// A server that has frozen, or a network that drops everything, gives no error of its own.
async fn in_time<T>(
    timed_out: &mut bool,
    call: impl Future<Output = Result<T, tokio_postgres::Error>>,
) -> Result<T> {
    let answer = timeout(ANSWER_TIMEOUT, call).await;
    *timed_out |= answer.is_err();
    Ok(answer.map_err(|_| Error::no_answer(ANSWER_TIMEOUT))??)
}
