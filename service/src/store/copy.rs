//! Copies everything that users stored from one database to another, row for row.

use Type::{Bytes, Integer, Text};

use super::query::{Param, Row, sql};
use super::{Error, Reader, Result, Store, Tx};

#[derive(Clone, Copy)]
enum Type {
    Integer,
    Text,
    Bytes,
}

struct Table {
    name: &'static str,
    /// The primary key comes first, and has `key` columns.
    columns: &'static [(&'static str, Type)],
    key: usize,
    /// Which rows are worth copying.
    filter: &'static str,
    page: usize,
}

/// In the order that the foreign keys need. Triggers fill the other tables.
#[rustfmt::skip]
const TABLES: [Table; 9] = [
    Table { name: "jobs", key: 1, filter: "TRUE", page: 200, columns: &[
        ("number", Integer), ("id", Text), ("request_id", Text), ("value", Text), ("radix", Integer),
        ("digits", Integer), ("algorithm", Text), ("verify_with", Text), ("reuse", Text), ("queue_rank", Integer),
        ("cost_us", Integer), ("memory_bytes", Integer), ("owner", Text), ("state", Text), ("waits_for", Text),
        ("leader", Text), ("source", Text), ("attempt", Integer), ("failed_checks", Integer), ("reserved_until", Integer),
        ("ended_at", Integer), ("last_event", Integer), ("attempt_event", Integer), ("iterations", Integer),
        ("record", Bytes), ("client", Text), ("max_running", Integer), ("trace", Text), ("waiting_units", Integer),
        ("start", Integer),
    ] },
    Table { name: "labels", key: 2, filter: "TRUE", page: 1000, columns: &[("job", Integer), ("label", Text)] },
    Table { name: "events", key: 2, filter: "TRUE", page: 1000, columns: &[
        ("job", Integer), ("sequence", Integer), ("kind", Text), ("record", Bytes),
    ] },
    Table { name: "results", key: 1, filter: "published = 1", page: 1000, columns: &[
        ("id", Integer), ("job_id", Text), ("attempt", Integer), ("published", Integer),
    ] },
    Table { name: "chunks", key: 2, page: 64,
        filter: "EXISTS (SELECT 1 FROM prefixes WHERE prefixes.result = chunks.result)", columns: &[
        ("result", Integer), ("number", Integer), ("digits", Integer), ("checksum", Integer), ("counts", Bytes),
        ("data", Bytes),
    ] },
    Table { name: "prefixes", key: 2, filter: "TRUE", page: 1000, columns: &[
        ("value", Text), ("radix", Integer), ("result", Integer), ("digits", Integer), ("integer_part", Text),
        ("sha256", Text), ("job_id", Text), ("checks", Text), ("stored_at", Integer), ("read_at", Integer),
    ] },
    Table { name: "far_results", key: 2, filter: "TRUE", page: 1000, columns: &[
        ("start", Integer), ("digits", Integer), ("record", Bytes),
    ] },
    Table { name: "parts", key: 1, filter: "state IN ('whole', 'kept')", page: 1000, columns: &[
        ("id", Integer), ("job_id", Text), ("attempt", Integer), ("computation", Text), ("name", Text),
        ("bytes", Integer), ("state", Text), ("saved_ppm", Integer), ("kept_until", Integer),
    ] },
    Table { name: "blocks", key: 2, page: 2,
        filter: "EXISTS (SELECT 1 FROM parts WHERE id = part AND state IN ('whole', 'kept'))", columns: &[
        ("part", Integer), ("number", Integer), ("checksum", Integer), ("data", Bytes),
    ] },
];

/// How much was copied.
#[derive(Clone, Copy, Debug)]
pub struct Copied {
    pub jobs: u64,
    pub events: u64,
    pub values: u64,
    pub digits: u64,
}

impl Table {
    fn names(&self, count: usize) -> String {
        self.columns[..count]
            .iter()
            .map(|(name, _)| *name)
            .collect::<Vec<_>>()
            .join(", ")
    }

    async fn page_after(
        &self,
        reader: &mut Reader<'_>,
        after: Option<&[Param]>,
    ) -> Result<Vec<Vec<Param>>> {
        let (all, key) = (self.names(self.columns.len()), self.names(self.key));
        let mut query = sql(format!(
            "SELECT {all} FROM {} WHERE {}",
            self.name, self.filter
        ));
        if let Some(after) = after {
            query = query
                .push(&format!(" AND ({key}) > "))
                .push_rows([after.to_vec()]);
        }
        let rows = reader
            .rows(query.push(&format!(" ORDER BY {key} LIMIT {}", self.page)))
            .await?;
        rows.iter().map(|row| self.decode(row)).collect()
    }

    fn decode(&self, row: &Row) -> Result<Vec<Param>> {
        let cell = |(column, (_, kind)): (usize, &(&str, Type))| match kind {
            Integer => row.get(column).map(Param::Integer),
            Text => row.get(column).map(Param::Text),
            Bytes => row.get(column).map(Param::Bytes),
        };
        self.columns.iter().enumerate().map(cell).collect()
    }
}

impl Tx {
    /// Fills this database, which must be empty, from one snapshot of another, and compares the two.
    pub async fn copy_from(&mut self, source: &Store) -> Result<Copied> {
        if self.is_postgres() {
            self.run(sql(
                "LOCK jobs, results, prefixes, far_results IN EXCLUSIVE MODE",
            ))
            .await?;
            // Deferred triggers would all run in the commit, and take it past its time limit.
            self.run(sql("SET CONSTRAINTS ALL IMMEDIATE")).await?;
            // The source may be slow, and no job's lease depends on this transaction.
            self.run(sql(
                "SET LOCAL idle_in_transaction_session_timeout = '10min'",
            ))
            .await?;
        }
        let held = sql(
            "SELECT (SELECT count(*) FROM jobs) + (SELECT count(*) FROM prefixes) + (SELECT count(*) FROM far_results)",
        );
        if self.read().number(held).await? > 0 {
            return Err(Error::Unsuitable(
                "the target holds jobs or digits already: copy into an empty database".into(),
            ));
        }
        self.run(sql("DELETE FROM results")).await?;
        self.run(sql("DELETE FROM parts")).await?;

        let mut source = Reader::frozen(source).await?;
        for table in &TABLES {
            let mut after = None;
            loop {
                let rows = table.page_after(&mut source, after.as_deref()).await?;
                let Some(last) = rows.last().map(|row| row[..table.key].to_vec()) else {
                    break;
                };
                let insert = format!(
                    "INSERT INTO {} ({}) VALUES ",
                    table.name,
                    table.names(table.columns.len())
                );
                self.run(sql(insert).push_rows(rows)).await?;
                after = Some(last);
            }
        }
        for table in &TABLES {
            self.compare(table, &mut source).await?;
        }
        if self.is_postgres() {
            for (table, key) in [("jobs", "number"), ("results", "id"), ("parts", "id")] {
                self.run(sql(format!(
                    "SELECT setval(pg_get_serial_sequence('{table}', '{key}'), max({key})) FROM {table}"
                )))
                .await?;
            }
        }
        Ok(Copied {
            jobs: self.read().number(sql("SELECT count(*) FROM jobs")).await?,
            events: self
                .read()
                .number(sql(
                    "SELECT CAST(coalesce(sum(last_event), 0) AS BIGINT) FROM jobs",
                ))
                .await?,
            values: self
                .read()
                .number(sql("SELECT count(*) FROM prefixes"))
                .await?,
            digits: self.read().cached_digits().await?,
        })
    }

    async fn compare(&mut self, table: &Table, source: &mut Reader<'_>) -> Result<()> {
        if self.is_postgres() {
            // Without statistics, it may sort the whole table for each page.
            self.run(sql("ANALYZE ").push(table.name)).await?;
        }
        let mut after = None;
        loop {
            let rows = table.page_after(source, after.as_deref()).await?;
            if rows != table.page_after(&mut self.read(), after.as_deref()).await? {
                return Err(Error::Damaged(format!(
                    "the copy of the {} table differs from the original",
                    table.name
                )));
            }
            let Some(last) = rows.last() else {
                return Ok(());
            };
            after = Some(last[..table.key].to_vec());
        }
    }
}
