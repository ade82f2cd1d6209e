//! A real HTTP server on loopback, whose every reply the test chooses.
#![allow(
    dead_code,
    clippy::unwrap_used,
    reason = "each test program uses its own part, and may panic"
)]

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
};

use horizon_globe::TileId;

#[derive(Clone, Debug)]
pub struct Request {
    /// The path and the query.
    pub target: String,
    /// Names are in lower case.
    pub headers: HashMap<String, String>,
    /// How many requests for the same target came before.
    pub repeats: usize,
}

pub struct Reply {
    status: u16,
    headers: Vec<(String, String)>,
    body: Vec<u8>,
}

pub struct Server {
    pub url: String,
    log: Arc<Mutex<Vec<Request>>>,
}

impl Request {
    pub fn path(&self) -> &str {
        self.target.split('?').next().unwrap()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(String::as_str)
    }

    /// The last three parts of the path, as they stand.
    pub fn tile(&self) -> Option<TileId> {
        let mut numbers = self
            .path()
            .rsplit('/')
            .map(|part| part.split('.').next()?.parse::<u32>().ok());
        let (y, x, level) = (numbers.next()??, numbers.next()??, numbers.next()??);
        Some(TileId::new(level as u8, x, y))
    }
}

impl Reply {
    pub fn ok(body: impl Into<Vec<u8>>) -> Self {
        Self {
            body: body.into(),
            ..Self::status(200)
        }
    }

    pub fn status(status: u16) -> Self {
        Self {
            status,
            headers: Vec::new(),
            body: Vec::new(),
        }
    }

    /// The part of `file` that the request asks for.
    pub fn ranged(request: &Request, file: &[u8]) -> Self {
        let Some((first, last)) = request
            .header("range")
            .and_then(|range| range[6..].split_once('-'))
        else {
            return Self::ok(file);
        };
        Self {
            status: 206,
            ..Self::ok(&file[first.parse().unwrap()..=last.parse().unwrap()])
        }
    }

    pub fn with_status(self, status: u16) -> Self {
        Self { status, ..self }
    }

    /// A `content-length` given here replaces the true one.
    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.headers.push((name.into(), value.to_string()));
        self
    }

    fn send(mut self, mut stream: &TcpStream) -> std::io::Result<()> {
        if self
            .headers
            .iter()
            .all(|(name, _)| name != "content-length")
        {
            self.headers
                .push(("content-length".into(), self.body.len().to_string()));
        }
        let headers: String = self
            .headers
            .iter()
            .map(|(name, value)| format!("{name}: {value}\r\n"))
            .collect();
        let head = format!(
            "HTTP/1.1 {} X\r\nconnection: close\r\n{headers}\r\n",
            self.status
        );
        stream.write_all(&[head.as_bytes(), &self.body].concat())
    }
}

fn read_request(stream: &TcpStream) -> Option<Request> {
    let mut lines = BufReader::new(stream)
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty());
    let target = lines.next()?.split(' ').nth(1)?.to_owned();
    let pair = |line: String| {
        line.split_once(": ")
            .map(|(name, value)| (name.to_lowercase(), value.to_owned()))
    };
    Some(Request {
        target,
        headers: lines.filter_map(pair).collect(),
        repeats: 0,
    })
}

impl Server {
    pub fn start(answer: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let answer = Arc::new(answer);
        let server = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            log: Arc::default(),
        };
        let log = server.log.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let answer = answer.clone();
                let log = log.clone();
                thread::spawn(move || {
                    let mut request = read_request(&stream)?;
                    let mut log = log.lock().unwrap();
                    request.repeats = log
                        .iter()
                        .filter(|earlier| earlier.target == request.target)
                        .count();
                    log.push(request.clone());
                    drop(log);
                    answer(&request).send(&stream).ok()
                });
            }
        });
        server
    }

    /// Answers for tiles with `tile`, and for anything else with `manifest`.
    pub fn tileset(
        manifest: String,
        tile: impl Fn(TileId, &Request) -> Reply + Send + Sync + 'static,
    ) -> Self {
        Self::start(move |request| {
            request
                .tile()
                .map_or_else(|| Reply::ok(manifest.clone()), |id| tile(id, request))
        })
    }

    pub fn at(&self, path: &str) -> String {
        format!("{}/{path}", self.url)
    }

    pub fn requests(&self) -> Vec<Request> {
        self.log.lock().unwrap().clone()
    }

    pub fn tiles_asked(&self) -> Vec<TileId> {
        self.requests().iter().filter_map(Request::tile).collect()
    }
}

/// An address on loopback at which nothing listens.
pub fn closed_port() -> String {
    format!(
        "http://{}",
        TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
    )
}
