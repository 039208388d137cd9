//! The `jobs` table: pages of jobs. Each page is read from an index.
//!
//! Its cost does not grow with the table, unless filters are combined that many jobs match singly and few together.

use ludolph_proto::v1::JobState;

use super::jobs::{SELECT, state_name};
use super::query::{Query, sql};
use super::{JobRow, Reader, Result};

/// What a listed job must match. An empty field matches all.
#[derive(Clone, Default, PartialEq)]
pub struct Filter {
    /// Without repeats.
    pub states: Vec<JobState>,
    pub algorithm: Option<String>,
    /// An algorithm, with any arguments or none.
    pub family: Option<&'static str>,
    pub value: Option<String>,
    /// Each is `key=value`.
    pub labels: Vec<String>,
    pub id: Option<String>,
    /// Hex digits and hyphens.
    pub id_end: Option<String>,
    pub request_id: Option<String>,
    /// Empty text stands for the jobs without a name.
    pub client: Option<String>,
    pub hide_cached: bool,
    /// If set, finished jobs are listed by their end, from this time back.
    pub ended_by: Option<i64>,
}

impl Filter {
    /// The start of an ordering that ends with the job's number.
    fn order(&self) -> &'static str {
        self.ended_by
            .map_or(" ORDER BY ", |_| " ORDER BY jobs.ended_at DESC, ")
    }

    /// The numbers of the newest jobs in `state` that match the rest, as a subquery.
    fn push_numbers(
        &self,
        mut query: Query,
        state: Option<JobState>,
        before: i64,
        limit: usize,
    ) -> Query {
        let number = if let Some(label) = self.labels.first() {
            query = query.push("SELECT lead.job AS number FROM labels AS lead CROSS JOIN jobs ");
            query = query
                .push("WHERE jobs.number = lead.job AND lead.label = ")
                .push_bind(label.as_str())
                .push(" AND ");
            "lead.job"
        } else {
            query = query.push("SELECT number FROM jobs WHERE ");
            "number"
        };
        if let Some(time) = self.ended_by {
            query = query.push("ended_at <= ").push_bind(time);
            query = query.push(" AND (ended_at < ").push_bind(time).push(" OR ");
        } else {
            query = query.push("(");
        }
        query = query.push(number).push(" < ").push_bind(before).push(")");
        if let Some(state) = state {
            // Most jobs succeed, so the latest of those are soon found by their end alone.
            let is_common = self.ended_by.is_some() && state == JobState::Succeeded;
            // The state is not a parameter, because PostgreSQL needs a different plan for a rare state.
            query = query
                .push(if is_common {
                    " AND state || '' = '"
                } else {
                    " AND state = '"
                })
                .push(state_name(state))
                .push("'");
        }
        // Few jobs are unfinished, so their state is the best way in. `|| ''` rules out the other indexes.
        let is = if matches!(state, Some(JobState::Queued | JobState::Running)) {
            " || '' = "
        } else {
            " = "
        };
        let columns = [
            ("algorithm", is, &self.algorithm),
            ("value", is, &self.value),
            ("id", " = ", &self.id),
            ("id", " LIKE '%' || ", &self.id_end),
            ("request_id", " = ", &self.request_id),
            ("client", " = ", &self.client),
        ];
        for (column, is, text) in columns {
            if let Some(text) = text {
                query = query
                    .push(" AND ")
                    .push(column)
                    .push(is)
                    .push_bind(text.as_str());
            }
        }
        if self.client.as_ref().is_some_and(|name| !name.is_empty()) {
            // The indexes of named clients are partial, and are used only if the query repeats their condition.
            query = query.push(" AND client <> ''");
        }
        if self.hide_cached {
            query = query.push(" AND source IS NULL");
        }
        if let Some(name) = self.family {
            query = query
                .push(" AND algorithm || '(' LIKE ")
                .push_bind(format!("{name}(%"));
        }
        for label in self.labels.iter().skip(1) {
            query =
                query.push(" AND EXISTS (SELECT 1 FROM labels WHERE job = lead.job AND label = ");
            query = query.push_bind(label.as_str()).push(")");
        }
        query
            .push(self.order())
            .push(number)
            .push(" DESC LIMIT ")
            .push_bind(limit)
    }
}

impl Reader<'_> {
    /// The newest `limit` matching jobs with a number below `before`, newest first. By their end,
    /// `before` applies only to those that ended at the filter's time.
    pub async fn list_jobs(
        &mut self,
        filter: &Filter,
        before: i64,
        limit: usize,
    ) -> Result<Vec<JobRow>> {
        let mut states: Vec<_> = filter.states.iter().copied().map(Some).collect();
        if states.is_empty() {
            states.push(None);
        }
        // One walk of an index for each state, in one statement, so that a job on the move is seen once.
        let mut query = sql(SELECT).push("WHERE jobs.number IN (");
        for (index, state) in states.into_iter().enumerate() {
            query = query
                .push(if index == 0 { "" } else { " UNION ALL " })
                .push("SELECT number FROM (");
            query = filter
                .push_numbers(query, state, before, limit)
                .push(") AS newest");
        }
        self.jobs(
            query
                .push(")")
                .push(filter.order())
                .push("jobs.number DESC LIMIT ")
                .push_bind(limit),
        )
        .await
    }
}
