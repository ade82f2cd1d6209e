//! Cesium ion: trading the user's token for an asset's address and a short-lived token of its own.

use serde::Deserialize;
use tokio::sync::Mutex;
use url::Url;

use super::{
    Client, ErrorKind, LoadError,
    http::{CachePolicy, Options},
    location::follow,
};
use crate::format::{
    credit::{self, Credit},
    text,
};

const TOKEN_VARIABLE: &str = "CESIUM_ION_TOKEN";
const SERVER_VARIABLE: &str = "CESIUM_ION_SERVER";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Endpoint {
    url: Option<String>,
    access_token: Option<String>,
    #[serde(default)]
    attributions: Vec<Attribution>,
}

#[derive(Deserialize)]
struct Attribution {
    html: String,
}

pub struct Asset {
    pub url: Url,
    pub credits: Vec<Credit>,
    endpoint: Url,
    token: Mutex<String>,
}

/// The endpoint address of asset `id`, with the token and the server taken from the environment.
pub fn endpoint_from_environment(id: &str) -> Result<Url, LoadError> {
    let variable = |name| {
        std::env::var(name)
            .ok()
            .filter(|value| !value.trim().is_empty())
    };
    let missing = || {
        LoadError::new(
            ErrorKind::AccessDenied,
            format!("Cesium ion needs your access token: put it in {TOKEN_VARIABLE}"),
        )
    };
    let server = variable(SERVER_VARIABLE).unwrap_or_else(|| "https://api.cesium.com".into());
    endpoint(&server, id, &variable(TOKEN_VARIABLE).ok_or_else(missing)?)
}

pub fn endpoint(server: &str, id: &str, token: &str) -> Result<Url, LoadError> {
    let id: u64 = id.parse().map_err(|_| {
        LoadError::new(
            ErrorKind::InvalidInput,
            "an ion asset is named by its number, such as ion:1",
        )
    })?;
    let address = format!("{}/v1/assets/{id}/endpoint", server.trim_end_matches('/'));
    let url = Url::parse_with_params(&address, [("access_token", token.trim())]);
    url.map_err(|cause| {
        LoadError::new(
            ErrorKind::InvalidInput,
            format!("{SERVER_VARIABLE} is not a URL: {cause}"),
        )
    })
}

impl Asset {
    pub async fn open(client: &Client, endpoint: &Url) -> Result<Self, LoadError> {
        let options = Options {
            cache_policy: CachePolicy::Never,
            ..Options::default()
        };
        let no_asset = || {
            LoadError::new(
                ErrorKind::NotFound,
                "Cesium ion has no such asset for this token; add it to your assets",
            )
        };
        let download = client
            .get(endpoint, &options)
            .await?
            .found()
            .ok_or_else(no_asset)?;
        let read = |bytes: &[u8]| text::json::<Endpoint>(&text::decode(bytes)?);
        // A parser's message may quote the reply, which holds a token.
        let unreadable = |_| LoadError::transient("Cesium ion's reply cannot be read".into());
        let reply = download.decode(read).await.map_err(unreadable)?;
        let (Some(url), Some(token)) = (reply.url, reply.access_token) else {
            return Err(LoadError::new(
                ErrorKind::BadData,
                "this ion asset is hosted by a third party, which is not supported",
            ));
        };
        let credits = reply
            .attributions
            .iter()
            .flat_map(|attribution| credit::from_html(&attribution.html))
            .collect();
        Ok(Self {
            url: follow(endpoint, &url)?,
            credits,
            endpoint: endpoint.clone(),
            token: Mutex::new(token),
        })
    }

    pub async fn token(&self) -> String {
        self.token.lock().await.clone()
    }

    /// Replaces an expired token, unless another request has done so already.
    pub async fn refresh(&self, client: &Client, expired: &str) -> Result<String, LoadError> {
        let mut token = self.token.lock().await;
        if *token == expired {
            *token = Self::open(client, &self.endpoint).await?.token.into_inner();
        }
        Ok(token.clone())
    }
}
