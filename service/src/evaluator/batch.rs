//! The values of one call, which several threads work through.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use ludolph_engine::{Answer, Budget, Cores, Monitor, Question, Style, on_one_thread, thread_time};
use ludolph_proto::v1::Evaluation;
use ludolph_proto::v1::evaluation::Outcome;
use parking_lot::Mutex;

use super::limits::{Limits, RESULT_BYTES};
use crate::error::{Error, Result};

/// A thread gives up its turn after this long, once its value is done.
const SLICE: Duration = Duration::from_millis(15);

pub struct Batch {
    pub values: Vec<String>,
    pub style: Style,
    pub limits: Limits,
    pub cores: Cores,
    pub budget: Budget,
    pub monitor: Monitor,
    /// The first value that no thread has taken.
    pub next: AtomicUsize,
    pub progress: Mutex<Progress>,
}

#[derive(Default)]
pub struct Progress {
    pub results: Vec<Evaluation>,
    pub slow: Vec<SlowValue>,
    /// The processor time that has been used, with the estimates of the slow values.
    pub time: Duration,
    pub reply_bytes: u64,
}

/// A value that waits until all others are planned. Its plan is not kept, because that may be large.
pub struct SlowValue {
    index: usize,
    pub memory_bytes: u64,
}

impl Batch {
    pub fn untaken(&self) -> usize {
        self.values.len().saturating_sub(self.next.load(Relaxed))
    }

    /// Plans the next values, and answers those that are quick.
    pub fn run_slice(&self) -> Result<()> {
        let slice = || {
            let (start, mut estimated) = (Instant::now(), Duration::ZERO);
            while start.elapsed() < SLICE
                && let index = self.next.fetch_add(1, Relaxed)
                && index < self.values.len()
            {
                match self.plan(index) {
                    Ok((question, None)) => self.answer(index, &question, 0),
                    Ok((question, Some(memory_bytes))) => {
                        estimated = estimated.saturating_add(question.time());
                        self.progress.lock().slow.push(SlowValue {
                            index,
                            memory_bytes,
                        });
                    }
                    Err(error) => self.record(index, Err(error)),
                }
            }
            let time = &mut self.progress.lock().time;
            *time = time.saturating_add(estimated).saturating_add(thread_time());
        };
        Ok(on_one_thread(&self.cores, &self.monitor, slice)?)
    }

    pub fn run_slow(&self, value: &SlowValue) -> Result<()> {
        match on_one_thread(&self.cores, &self.monitor, || self.plan(value.index))? {
            Ok((question, _)) => self.answer(value.index, &question, value.memory_bytes),
            Err(error) => self.record(value.index, Err(error)),
        }
        Ok(())
    }

    /// The question, with the memory that it needs unless it is quick.
    fn plan(&self, index: usize) -> Result<(Question, Option<u64>)> {
        let question = Question::new(&self.values[index], self.style)?;
        if question.is_quick() {
            return Ok((question, None));
        }
        self.limits.check_value(question.time())?;
        let memory_bytes = question.admit(self.budget)?;
        Ok((question, Some(memory_bytes)))
    }

    fn answer(&self, index: usize, question: &Question, reserved_bytes: u64) {
        let most = reserved_bytes.saturating_add(self.limits.unreserved_bytes);
        let budget = Budget {
            memory_bytes: self.budget.memory_bytes.min(most),
            ..self.budget
        };
        let answer = question.answer(&self.cores, &self.monitor, budget);
        self.record(index, answer.map_err(Error::from));
    }

    fn record(&self, index: usize, answer: Result<Answer>) {
        let (bytes, outcome, holds) = match answer {
            Ok(Answer { text, holds }) => (text.len(), Outcome::Text(text), holds),
            Err(error) => (error.message.len(), Outcome::Error(error.into()), None),
        };
        let mut progress = self.progress.lock();
        progress.reply_bytes += bytes as u64 + RESULT_BYTES;
        progress.results[index] = Evaluation {
            outcome: Some(outcome),
            holds,
        };
    }
}
