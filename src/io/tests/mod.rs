//! Sources against a real server on loopback.

mod caching;
mod faults;

use url::Url;

use crate::{
    format::text,
    io::{
        Client, Fault,
        http::{Fetched, Options},
    },
    testing::block_on,
};

/// One attempt. `None` if there is no such tile.
fn fetch_with(client: &Client, url: &str, options: &Options) -> Result<Option<String>, Fault> {
    let decode =
        |bytes: &[u8], _: &Url| text::refuse_web_page(bytes).and_then(|()| text::decode(bytes));
    let fetched = block_on(client.get(&Url::parse(url).unwrap(), options, decode))?;
    Ok(if let Fetched::Found(text) = fetched {
        Some(text)
    } else {
        None
    })
}

fn fetch(client: &Client, url: &str) -> Result<Option<String>, Fault> {
    fetch_with(client, url, &Options::default())
}
