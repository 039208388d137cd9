//! `ludolph workers`.

use bytesize::ByteSize;
use ludolph_proto::v1::{ListWorkersRequest, ListWorkersResponse, Worker};

use crate::calls::page;
use crate::cli::client::{Client, Target, all_pages, short_id};
use crate::cli::terminal::Column::{Cut, Left, Right, Wrap};
use crate::cli::terminal::screen::{self, Width};
use crate::cli::terminal::{age, note, say, say_json, table, timestamp};

#[derive(clap::Args)]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let list = self.target.query(list).await?;
        if self.json {
            return say_json(&list);
        }
        if list.workers.is_empty() {
            note!("no workers: `ludolph serve` starts some");
            return Ok(());
        }
        let width = screen::stdout();
        let headings = [
            ("HOST", Cut),
            ("VERSION", Cut),
            ("KERNEL", Cut),
            ("SLOTS", Right),
            ("THREADS", Right),
            ("MEMORY", Right),
            (width.map_or("STARTED", |_| "AGE"), Left),
            ("JOBS", Wrap),
        ];
        let rows = list.workers.into_iter().map(|worker| row(worker, width));
        Ok(say!("{}", table(width, headings, rows))?)
    }
}

fn row(worker: Worker, width: Width) -> [String; 8] {
    let ids = worker.job_ids.iter();
    let (started, ids): (_, Vec<_>) = match width {
        Some(_) => (age(worker.start_time), ids.map(|id| short_id(id)).collect()),
        None => (
            timestamp(worker.start_time),
            ids.map(String::as_str).collect(),
        ),
    };
    let mut memory = ByteSize(worker.memory_bytes).to_string();
    if worker.swap_bytes > 0 {
        let [used, limit] = [worker.swap_used_bytes, worker.swap_bytes].map(ByteSize);
        memory += &format!(", swap {used} of {limit}");
    }
    [
        worker.host,
        worker.version,
        worker.kernel,
        worker.slots.to_string(),
        worker.threads.to_string(),
        memory,
        started,
        ids.join(" "),
    ]
}

async fn list(client: &Client) -> anyhow::Result<ListWorkersResponse> {
    let page = async |page_token| {
        let request = ListWorkersRequest {
            page_size: page::MAX_SIZE as i32,
            page_token,
        };
        let page = client.jobs().list_workers(request).await?.into_inner();
        Ok((page.workers, page.next_page_token))
    };
    let workers = all_pages(page).await?;
    Ok(ListWorkersResponse {
        workers,
        ..Default::default()
    })
}
