//! `ludolph values`.

use ludolph_proto::v1::{ListValuesRequest, ListValuesResponse};

use crate::calls::page;
use crate::cli::client::{Client, Target, all_pages};
use crate::cli::terminal::Column::{Cut, Right};
use crate::cli::terminal::{grouped, note, say, say_json, screen, table};
use crate::text::brief;

#[derive(clap::Args)]
pub struct Args {
    /// Only this value, in each radix
    #[arg(long, allow_hyphen_values = true)]
    value: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let value = self.value.unwrap_or_default();
        let list = self
            .target
            .query(async |client| list(client, &value).await)
            .await?;
        if self.json {
            return say_json(&list);
        }
        if list.values.is_empty() {
            note!("nothing is cached");
            return Ok(());
        }
        let headings = [
            ("VALUE", Cut),
            ("RADIX", Right),
            ("DIGITS", Right),
            ("SHA-256", Cut),
        ];
        let rows = list.values.into_iter().map(|it| {
            let (radix, digits) = (it.radix.to_string(), grouped(it.digits));
            [brief(&it.value), radix, digits, it.sha256]
        });
        Ok(say!("{}", table(screen::stdout(), headings, rows))?)
    }
}

async fn list(client: &Client, value: &str) -> anyhow::Result<ListValuesResponse> {
    let page = async |page_token| {
        let request = ListValuesRequest {
            page_size: page::MAX_SIZE as i32,
            page_token,
            value: value.into(),
        };
        let page = client.digits().list_values(request).await?.into_inner();
        Ok((page.values, page.next_page_token))
    };
    let values = all_pages(page).await?;
    Ok(ListValuesResponse {
        values,
        ..Default::default()
    })
}
