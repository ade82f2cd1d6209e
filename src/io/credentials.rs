//! Keeps keys and passwords out of everything that is shown, copied or stored.

use url::Url;

/// A query parameter is a credential if a word of its name ends in one of these.
const SECRET_ENDINGS: [&str; 10] = [
    "token",
    "key",
    "secret",
    "signature",
    "password",
    "passwd",
    "credential",
    "credentials",
    "sessionid",
    "authorization",
];
/// A parameter is also a credential if a word of its name is one of these.
const SECRET_WORDS: [&str; 8] = [
    "sig", "auth", "oauth", "pass", "pwd", "session", "jwt", "hmac",
];
/// A parameter is also a credential if its whole name is one of these.
const SECRET_NAMES: [&str; 5] = ["tk", "code", "app_code", "appid", "policy"];
/// Shorter values are not searched for, because they occur in any file by chance.
pub const SHORTEST_SECRET: usize = 4;

fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in name.chars() {
        if letter.is_uppercase() && previous.is_lowercase() {
            spaced.push(' ');
        }
        spaced.push(if letter.is_alphabetic() { letter } else { ' ' });
        previous = letter;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

fn is_secret(parameter: &str) -> bool {
    let is_secret_word = |word: &String| {
        SECRET_WORDS.contains(&word.as_str())
            || SECRET_ENDINGS.iter().any(|ending| word.ends_with(ending))
    };
    SECRET_NAMES.contains(&parameter.to_lowercase().as_str())
        || words(parameter).iter().any(is_secret_word)
}

/// Whether release 0.1 left this parameter out of its cache keys.
fn was_secret(parameter: &str) -> bool {
    let name = parameter.to_ascii_lowercase();
    let parts = [
        "token",
        "key",
        "secret",
        "sig",
        "auth",
        "pass",
        "credential",
        "session",
        "jwt",
    ];
    parts.iter().any(|part| name.contains(part)) || SECRET_NAMES.contains(&name.as_str())
}

fn without(address: &str, is_dropped: fn(&str) -> bool) -> String {
    let Some((scheme, rest)) = address.split_once("://") else {
        return address.into();
    };
    let (rest, fragment) = rest.split_at(rest.find('#').unwrap_or(rest.len()));
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let authority = &rest[..rest.find('/').unwrap_or(rest.len())];
    let host_and_path = &rest[authority.rfind('@').map_or(0, |at| at + 1)..];
    let is_kept =
        |pair: &&str| !pair.is_empty() && !is_dropped(pair.split('=').next().unwrap_or_default());
    let kept = query
        .split('&')
        .filter(is_kept)
        .collect::<Vec<_>>()
        .join("&");
    let mark = if kept.is_empty() { "" } else { "?" };
    format!("{scheme}://{host_and_path}{mark}{kept}{fragment}")
}

/// An address without its user, password and the query parameters that look like credentials. Paths pass unchanged.
pub fn without_secrets(address: &str) -> String {
    without(address, is_secret)
}

/// The cache key that release 0.1 used for `url`. `None` if that key dropped more than credentials, because the entry
/// may then be another layer's.
pub(super) fn first_release_address(url: &Url) -> Option<String> {
    let is_ambiguous = url
        .query_pairs()
        .any(|(name, _)| was_secret(&name) && !is_secret(&name));
    (!is_ambiguous).then(|| without(url.as_str(), was_secret))
}

/// Gives `url` the credentials of `source`, if the two are on one host.
pub(super) fn with_secrets_of(mut url: Url, source: &Url) -> Url {
    if url.origin() != source.origin() {
        return url;
    }
    for (name, value) in source.query_pairs().filter(|(name, _)| is_secret(name)) {
        if !url.query_pairs().any(|(present, _)| present == name) {
            url.query_pairs_mut().append_pair(&name, &value);
        }
    }
    url.set_username(source.username()).ok();
    url.set_password(source.password()).ok();
    url
}

/// The values of the credentials in an address.
pub(super) fn secrets(url: &Url) -> Vec<String> {
    let in_query = url.query_pairs().filter(|(name, _)| is_secret(name));
    let values = in_query.map(|(_, value)| value.into_owned());
    values
        .chain(url.password().map(String::from))
        .filter(|value| value.len() >= SHORTEST_SECRET)
        .collect()
}

/// Whether `bytes` repeat one of `secrets`, as it is or as it would stand in a URL.
pub(super) fn echoes(bytes: &[u8], secrets: &[String]) -> bool {
    let holds = |text: &str| {
        bytes
            .windows(text.len())
            .any(|window| window == text.as_bytes())
    };
    secrets.iter().any(|secret| {
        let escaped: String = url::form_urlencoded::byte_serialize(secret.as_bytes()).collect();
        holds(secret) || holds(&escaped)
    })
}

/// A server's text, with the credentials that were sent to it blanked.
pub fn redacted(text: &str, url: &Url) -> String {
    secrets(url)
        .iter()
        .fold(text.into(), |text: String, secret| {
            text.replace(secret, "…")
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_dropped_and_the_rest_kept() {
        let address = "https://me:pw@host/{z}@2x?api_key=1&v=2&access_token=3&X-Amz-Signature=4&apiKey=5#roads";
        assert_eq!(without_secrets(address), "https://host/{z}@2x?v=2#roads");
        assert_eq!(without_secrets("tiles/100%?key=a"), "tiles/100%?key=a");
    }

    #[test]
    fn a_name_that_only_contains_a_secret_word_is_kept() {
        let address = "https://host/a?design=1&author=2&compass=3&keyword=4";
        assert_eq!(without_secrets(address), address);
    }
}
