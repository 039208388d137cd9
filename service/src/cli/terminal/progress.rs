//! Shows a job's events on stderr as they come: a bar on a terminal, plain lines elsewhere.

use std::cell::RefCell;
use std::convert::Infallible;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use ludolph_proto::v1::event::Kind;
use ludolph_proto::v1::{Event, Job, JobState, Progress};
use tokio::time::{Instant, sleep};

use super::job_text;
use super::print::{duration, note, percent, printable};
use super::screen::{self, Width};
use super::steps::StepTable;
use crate::cli::client::{Client, short_id};

const BAR_STEPS: u64 = 1000;
/// Without a bar, a long phase gets a line this often.
const LINE_EVERY: Duration = Duration::from_secs(10);
/// No event says what a queued job waits for, so we poll. The pause doubles from the first of these to the second.
const ASK_AFTER: (Duration, Duration) = (Duration::from_millis(250), Duration::from_secs(5));

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Detail {
    Nothing,
    /// Only the bar, which is erased at the end.
    Bar,
    /// Also states and phases, and the steps of a job that names its algorithm.
    Usual,
    /// The steps of any job.
    Steps,
}

pub struct ProgressView {
    detail: Detail,
    width: Width,
    bar: ProgressBar,
    /// The job's id, while it is queued.
    queued: Option<String>,
    attempt: u32,
    steps: Option<StepTable>,
    /// The phase or wait that was last printed as a line, and when.
    last_line: Option<(String, Instant)>,
}

/// An empty bar for a terminal's stderr, which has a prefix and a message.
pub fn bar(length: u64) -> ProgressBar {
    ProgressBar::new(length).with_style(bar_style())
}

fn bar_style() -> ProgressStyle {
    let length = screen::stderr()
        .unwrap_or(80)
        .saturating_sub(48)
        .clamp(8, 32);
    style(&format!(
        "{{prefix:>12}} [{{bar:{length}}}] {{percent:>3}}%  {{wide_msg}}"
    ))
}

fn style(template: &str) -> ProgressStyle {
    let style = ProgressStyle::with_template(template);
    style.expect("a valid template").progress_chars("=> ")
}

impl ProgressView {
    pub fn new(detail: Detail) -> Self {
        let bar = bar(BAR_STEPS);
        if detail == Detail::Nothing {
            bar.set_draw_target(ProgressDrawTarget::hidden());
        }
        Self {
            detail,
            width: screen::stderr(),
            bar,
            queued: None,
            attempt: 0,
            steps: None,
            last_line: None,
        }
    }

    /// Shows the events that `follow` passes on, and between them what the job waits for.
    pub async fn during<T>(
        self,
        client: &Client,
        follow: impl AsyncFnOnce(&dyn Fn(&Event) -> anyhow::Result<()>) -> T,
    ) -> T {
        let view = RefCell::new(self);
        let show = |event: &Event| view.borrow_mut().show(event);
        tokio::select! {
            outcome = follow(&show) => outcome,
            never = Self::keep_wait_current(&view, client) => match never {},
        }
    }

    async fn keep_wait_current(view: &RefCell<Self>, client: &Client) -> Infallible {
        let mut pause = ASK_AFTER.0;
        loop {
            sleep(pause).await;
            pause = (2 * pause).min(ASK_AFTER.1);
            let queued = view.borrow().queued.clone();
            if let Some(id) = queued
                && let Some(wait) = client.wait(&id).await
                && view.borrow().queued.is_some()
            {
                view.borrow_mut().wait(&wait);
            }
        }
    }

    /// Shows an event. It never fails, because the job matters more than its display.
    pub fn show(&mut self, event: &Event) -> anyhow::Result<()> {
        match &event.kind {
            _ if self.detail == Detail::Nothing => {}
            Some(Kind::Job(job)) => self.state(job),
            Some(Kind::Progress(progress)) => self.progress(progress),
            Some(Kind::Iteration(row)) => {
                if let Some(text) = self.steps.as_mut().map(|steps| steps.row(row)) {
                    self.line(&text);
                }
            }
            None => {}
        }
        Ok(())
    }

    fn state(&mut self, job: &Job) {
        self.queued = (job.state() == JobState::Queued).then(|| job.id.clone());
        match job.state() {
            JobState::Queued => {
                let id = self.width.map_or(&*job.id, |_| short_id(&job.id));
                let request = job_text::request(job);
                self.line(&format!("job {} is queued: {request}", printable(id)));
                self.bar.set_style(style("{wide_msg}"));
                self.bar.set_message(printable(&job.wait_reason));
                self.last_line = None;
            }
            JobState::Running => self.start(job),
            _ => {
                self.bar.finish_and_clear();
                let result = job.result.as_ref();
                if let Some(phases) = result.and_then(|it| job_text::phases(it, self.width)) {
                    self.line(&format!("\n{phases}\n"));
                }
            }
        }
    }

    fn start(&mut self, job: &Job) {
        if std::mem::replace(&mut self.attempt, job.attempt) == job.attempt {
            return;
        }
        let is_named = job.spec.as_ref().is_some_and(|it| !it.algorithm.is_empty());
        let wanted = is_named || self.detail == Detail::Steps;
        self.steps = wanted.then(|| StepTable::new(job, self.width));
        let mut text = format!("running {}", printable(&job.algorithm));
        if job.attempt > 1 {
            text += &format!(", attempt {}", job.attempt);
        }
        if job.saved_fraction > 0.0 {
            let saved = percent(job.saved_fraction);
            text += &format!(", going on from saved work: {saved} is done");
        }
        self.bar.set_message("");
        self.bar.set_style(bar_style());
        self.line(&text);
    }

    fn wait(&mut self, wait: &str) {
        let wait = printable(wait);
        if !self.bar.is_hidden() {
            self.bar.set_message(wait);
        } else if self.last_line.as_ref().is_none_or(|last| last.0 != wait) {
            self.line(&wait);
            self.last_line = Some((wait, Instant::now()));
        }
    }

    fn progress(&mut self, progress: &Progress) {
        let phase = printable(&progress.phase);
        let seconds = duration(progress.remaining).as_secs_f64().ceil() as u64;
        let left = format!(
            "{} left",
            humantime::format_duration(Duration::from_secs(seconds))
        );
        if !self.bar.is_hidden() {
            self.bar
                .set_position((progress.fraction * BAR_STEPS as f64) as u64);
            // A long phase, such as a sub-expression, would push the bar aside, so it goes into the
            // message, which is cut to fit.
            let (prefix, message) = match phase.chars().count() {
                ..=12 => (phase, left),
                _ => ("computing".into(), format!("{left}: {phase}")),
            };
            self.bar.set_prefix(prefix);
            self.bar.set_message(message);
        } else if self
            .last_line
            .as_ref()
            .is_none_or(|(last, at)| *last != phase || at.elapsed() >= LINE_EVERY)
        {
            self.line(&format!("{phase}: {}, {left}", percent(progress.fraction)));
            self.last_line = Some((phase, Instant::now()));
        }
    }

    fn line(&self, text: &str) {
        if self.detail >= Detail::Usual {
            self.bar.suspend(|| note!("{text}"));
        }
    }
}

impl Drop for ProgressView {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
