//! Sources against a real server on loopback.

mod caching;
mod faults;

use url::Url;

use super::{Client, LoadError, http::Options};
use crate::{format::text, testing::block_on};

/// One attempt. `None` if there is no such tile.
fn fetch_with(client: &Client, url: &str, options: &Options) -> Result<Option<String>, LoadError> {
    block_on(attempt(client, &Url::parse(url).unwrap(), options))
}

async fn attempt(
    client: &Client,
    url: &Url,
    options: &Options,
) -> Result<Option<String>, LoadError> {
    let decode = |bytes: &[u8]| text::refuse_web_page(bytes).and_then(|()| text::decode(bytes));
    match client.get(url, options).await?.found() {
        Some(download) => download.decode(decode).await.map(Some),
        None => Ok(None),
    }
}

fn fetch(client: &Client, url: &str) -> Result<Option<String>, LoadError> {
    fetch_with(client, url, &Options::default())
}
