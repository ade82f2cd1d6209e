//! Reads a location, local or remote, with whatever token its service needs.

use std::{sync::Arc, time::Duration};

use super::{
    Client, Download, ErrorKind, Fetched, LoadError, Location, blocking, http::Options, ion,
    location::read_file,
};

#[derive(Clone, Default)]
pub struct Access {
    pub client: Arc<Client>,
    pub ion: Option<Arc<ion::Asset>>,
    /// How long to cache a reply when the server does not say.
    pub lifetime: Option<Duration>,
}

impl Access {
    pub fn new(client: Arc<Client>) -> Self {
        Self {
            client,
            ..Self::default()
        }
    }

    pub async fn read(
        &self,
        location: &Location,
        mut options: Options,
    ) -> Result<Fetched<Download>, LoadError> {
        let url = match location {
            Location::Remote(url) => url,
            Location::Local(path) => {
                let path = path.clone();
                let bytes = blocking(move || read_file(&path))
                    .await??
                    .filter(|bytes| !bytes.is_empty());
                return Ok(bytes.map_or(Fetched::Absent, |bytes| {
                    Fetched::Found(Download::local(bytes, location.clone()))
                }));
            }
        };
        options.lifetime = self.lifetime;
        let Some(ion) = self
            .ion
            .as_ref()
            .filter(|ion| ion.url.origin() == url.origin())
        else {
            return self.client.get(url, &options).await;
        };
        let token = ion.token().await;
        options.bearer = Some((url.origin(), token.clone()));
        match self.client.get(url, &options).await {
            Err(error) if error.kind == ErrorKind::AccessDenied => {}
            outcome => return outcome,
        }
        options.bearer = Some((url.origin(), ion.refresh(&self.client, &token).await?));
        self.client.get(url, &options).await
    }
}
