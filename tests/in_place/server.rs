//! A web server on the loopback address that misbehaves as a test tells it to.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::thread;

#[derive(Clone)]
pub(crate) struct Request {
    /// How many came before it.
    pub(crate) number: usize,
    pub(crate) path: String,
    /// By their names in lower case.
    pub(crate) headers: HashMap<String, String>,
    /// What the client has asked this server, as its proxy, to connect to.
    pub(crate) tunnel: Option<String>,
}

impl Request {
    pub(crate) fn range(&self) -> Option<Range<usize>> {
        let (first, last) = self.headers.get("range")?.strip_prefix("bytes=")?.split_once('-')?;
        Some(first.parse().unwrap()..last.parse::<usize>().unwrap() + 1)
    }
}

pub(crate) struct Reply {
    status: u16,
    headers: String,
    body: Vec<u8>,
    /// How much of the body is sent.
    sent: usize,
    /// Whether the connection then stays open in silence.
    stalls: bool,
}

impl Reply {
    pub(crate) fn new(status: u16, body: &[u8]) -> Self {
        Self { status, headers: String::new(), body: body.into(), sent: body.len(), stalls: false }
    }

    /// `range` of `file`, or all of it.
    pub(crate) fn of(file: &[u8], range: Option<Range<usize>>) -> Self {
        let Some(Range { start, end }) = range else { return Self::new(200, file) };
        let end = end.min(file.len());
        let stated = format!("bytes {start}-{}/{}", end - 1, file.len());
        Self::new(206, &file[start..end]).with("Content-Range", &stated)
    }

    pub(crate) fn with(self, name: &str, value: &str) -> Self {
        Self { headers: format!("{}{name}: {value}\r\n", self.headers), ..self }
    }

    pub(crate) fn cut_after(self, sent: usize) -> Self {
        Self { sent: self.sent.min(sent), ..self }
    }

    pub(crate) fn stalling(self) -> Self {
        Self { stalls: true, ..self }
    }
}

pub(crate) struct Server {
    pub(crate) origin: String,
    requests: Arc<Mutex<Vec<Request>>>,
}

impl Server {
    /// It runs until the tests end. As a proxy, it answers in place of the server that is asked for.
    pub(crate) fn start(answer: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let origin = format!("http://{}", listener.local_addr().unwrap());
        let (requests, answer) = (Arc::<Mutex<Vec<_>>>::default(), Arc::new(answer));
        let log = Arc::clone(&requests);
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (log, answer) = (Arc::clone(&log), Arc::clone(&answer));
                thread::spawn(move || serve(&stream, &log, &*answer));
            }
        });
        Self { origin, requests }
    }

    pub(crate) fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }
}

fn serve(
    mut stream: &TcpStream,
    log: &Mutex<Vec<Request>>,
    answer: &dyn Fn(&Request) -> Reply,
) -> io::Result<()> {
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    let mut tunnel = None;
    while let Some(first) = lines.next() {
        let field =
            |line: String| line.split_once(": ").map(|it| (it.0.to_lowercase(), it.1.into()));
        let headers = lines.by_ref().map_while(field).collect();
        let path = first.split(' ').nth(1).unwrap().into();
        if first.starts_with("CONNECT ") {
            tunnel = Some(path);
            stream.write_all(b"HTTP/1.1 200 Connected\r\n\r\n")?;
            continue;
        }
        let request = {
            let mut log = log.lock().unwrap();
            let request = Request { number: log.len(), path, headers, tunnel: tunnel.clone() };
            log.push(request.clone());
            request
        };
        let Reply { status, headers, body, sent, stalls } = answer(&request);
        let len = body.len();
        let head = format!("HTTP/1.1 {status} So\r\nContent-Length: {len}\r\n{headers}\r\n");
        stream.write_all(&[head.as_bytes(), &body[..sent]].concat())?;
        if sent < len && !stalls {
            break;
        }
    }
    Ok(())
}
