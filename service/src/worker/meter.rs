//! Charges a client for the time that its job holds a worker, which decides whose turn is next.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::Worker;
use crate::store::{Result, Tx};

/// At most this much is charged at the start, so that workers that become free at the same time go to different clients.
const IN_ADVANCE: Duration = Duration::from_secs(1);
/// At least this much is charged, for the job's writes.
const LEAST: Duration = Duration::from_millis(10);
/// Less than this is not worth a write.
const MIN_CHARGE: Duration = Duration::from_millis(500);

pub struct Meter {
    client: String,
    paid_until: Mutex<Instant>,
}

impl Meter {
    pub async fn start(
        worker: &Worker,
        tx: &mut Tx,
        client: &str,
        expected: Duration,
    ) -> Result<Self> {
        let time = expected.clamp(LEAST, IN_ADVANCE);
        let meter = Self {
            client: client.into(),
            paid_until: Mutex::new(Instant::now() + time),
        };
        meter.write(worker, tx, time).await.map(|()| meter)
    }

    /// Charges for the time since the last charge, which is lost if the transaction is.
    pub async fn charge(&self, worker: &Worker, tx: &mut Tx) -> Result<()> {
        let time = self.paid_until.lock().elapsed();
        if time < MIN_CHARGE {
            return Ok(());
        }
        *self.paid_until.lock() += time;
        self.write(worker, tx, time).await
    }

    async fn write(&self, worker: &Worker, tx: &mut Tx, time: Duration) -> Result<()> {
        if worker.policy.charges_clients {
            tx.charge(&self.client, &worker.policy.id, time).await?;
        }
        Ok(())
    }
}
