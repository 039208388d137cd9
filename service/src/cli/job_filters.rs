//! The flags that choose among jobs.

use ludolph_proto::v1::{JobState, ListJobsRequest};

#[derive(clap::Args)]
pub struct JobFilters {
    /// Only jobs that are queued, running, succeeded, failed or cancelled; repeat it for more
    #[arg(long, value_delimiter = ',', value_parser = parse_state)]
    state: Vec<JobState>,
    /// Only jobs of this algorithm
    #[arg(short, long)]
    algorithm: Option<String>,
    /// Only jobs of this value
    #[arg(long, allow_hyphen_values = true)]
    pub value: Option<String>,
    /// Only jobs with this label; repeat it for more
    #[arg(long, value_name = "KEY=VALUE")]
    label: Vec<String>,
    /// Only the jobs of the client with this name
    #[arg(long, value_name = "NAME")]
    client: Option<String>,
    /// Only the job that was submitted with this request id, by you or by --client
    #[arg(long, value_name = "ID")]
    request_id: Option<String>,
    /// Leave out the jobs that the cache answered
    #[arg(long)]
    hide_cached: bool,
}

impl JobFilters {
    /// A filter that is given but blank, and so matches every job.
    pub fn blank_flag(&self) -> Option<&'static str> {
        let flags = [
            ("--algorithm", &self.algorithm),
            ("--value", &self.value),
            ("--client", &self.client),
            ("--request-id", &self.request_id),
        ];
        let is_blank = |text: &Option<String>| text.as_ref().is_some_and(|it| it.trim().is_empty());
        Some(flags.into_iter().find(|(_, text)| is_blank(text))?.0)
    }

    pub fn request(self) -> ListJobsRequest {
        ListJobsRequest {
            states: self.state.into_iter().map(Into::into).collect(),
            algorithm: self.algorithm.unwrap_or_default(),
            value: self.value.unwrap_or_default(),
            labels: self.label,
            client: self.client.unwrap_or_default(),
            request_id: self.request_id.unwrap_or_default(),
            hide_cached: self.hide_cached,
            ..Default::default()
        }
    }
}

fn parse_state(text: &str) -> Result<JobState, &'static str> {
    let name = text.trim().to_uppercase().replace("CANCELED", "CANCELLED");
    let state = JobState::from_str_name(&format!(
        "JOB_STATE_{}",
        name.trim_start_matches("JOB_STATE_")
    ));
    let state = state.filter(|state| *state != JobState::Unspecified);
    state.ok_or("expected queued, running, succeeded, failed or cancelled")
}
