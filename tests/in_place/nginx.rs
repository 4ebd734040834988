//! nginx on the loopback address, serving a sandbox's `www` with and without TLS.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Child;

use pleat_testing::{Outcome, Sandbox};

use crate::wait_until;

/// An authority of our own, and its certificate for the loopback address.
const CERTIFY: &str = "mkdir nginx && cd nginx
    make() { openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \"$@\"; }
    make -subj /CN=authority -keyout authority.key -out authority.pem &&
    make -subj /CN=stranger -keyout stranger.key -out stranger.pem &&
    make -subj /CN=server -keyout server.key -out server.pem -CA authority.pem -CAkey authority.key \\
        -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";

const CONFIGURATION: &str = r#"
    daemon off; master_process off; pid pid; error_log errors; events {}
    http {
        client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
        uwsgi_temp_path temp; scgi_temp_path temp;
        log_format short '$request_method $uri $body_bytes_sent';
        access_log log short;
        server {
            listen 127.0.0.1:PLAIN; listen 127.0.0.1:SECURE ssl;
            ssl_certificate server.pem; ssl_certificate_key server.key;
            root ../www;
            location /whole/ { alias ../www/; max_ranges 0; }
            location /private/ { alias ../www/; auth_basic private; auth_basic_user_file users; }
            location /signed/ { alias ../www/; if ($arg_signature != "secret") { return 403; } }
            location /moved { return 302 /signed/t.pleat?signature=secret; }
            location /upgraded { return 301 https://127.0.0.1:SECURE/t.pleat; }
            location /downgraded { return 307 http://127.0.0.1:PLAIN/t.pleat; }
        }
    }"#;

/// What has been asked of the server.
#[derive(Debug)]
pub(crate) struct Cost {
    pub(crate) requests: usize,
    pub(crate) bytes: u64,
}

pub(crate) struct Nginx<'a> {
    sandbox: &'a Sandbox,
    child: Child,
    ports: [u16; 2],
}

impl<'a> Nginx<'a> {
    pub(crate) fn start(sandbox: &'a Sandbox) -> Self {
        sandbox.sh(CERTIFY).exits(0);
        sandbox.write("nginx/users", "me:{PLAIN}se@cret\n");
        // Another test may take a port before nginx does.
        let started = (0..5).find_map(|_| Self::try_start(sandbox));
        started.unwrap_or_else(|| panic!("{}", sandbox.sh("cat nginx/errors").text()))
    }

    fn try_start(sandbox: &'a Sandbox) -> Option<Self> {
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let ports = listeners.map(|listener| listener.local_addr().unwrap().port());
        let [plain, secure] = ports.map(|port| port.to_string());
        let configuration = CONFIGURATION.replace("PLAIN", &plain).replace("SECURE", &secure);
        sandbox.write("nginx/conf", configuration);
        let mut command = sandbox.command("nginx");
        command.args(["-e", "errors", "-c", "conf", "-p"]).arg(sandbox.path("nginx/"));
        let mut nginx =
            Self { sandbox, child: command.spawn().expect("nginx is installed"), ports };
        wait_until(|| sandbox.exists("nginx/pid") || nginx.child.try_wait().unwrap().is_some());
        sandbox.exists("nginx/pid").then_some(nginx)
    }

    /// Runs a script in which `$HTTP` and `$HTTPS` are the server's origins.
    pub(crate) fn sh(&self, script: &str) -> Outcome {
        let [plain, secure] = self.ports.map(|port| format!("127.0.0.1:{port}"));
        self.sandbox.sh(&format!("HTTP=http://{plain} HTTPS=https://{secure}; {script}"))
    }

    pub(crate) fn address(&self) -> String {
        format!("127.0.0.1:{}", self.ports[0])
    }

    /// The cost since the last call. Every request must have been a GET.
    pub(crate) fn cost(&self) -> Cost {
        // The log is written after each response, so a last request shows when it is complete.
        let mut stream = TcpStream::connect(self.address()).unwrap();
        stream.write_all(b"GET /last HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_end(&mut Vec::new()).unwrap();
        let log = || fs::read_to_string(self.sandbox.path("nginx/log")).unwrap();
        wait_until(|| log().contains("/last"));
        let log = log();
        self.sandbox.write("nginx/log", "");
        assert!(log.lines().all(|line| line.starts_with("GET ")), "{log}");
        let lines = || log.lines().filter(|line| !line.contains("/last"));
        let bytes = lines().map(|line| line.rsplit(' ').next().unwrap().parse::<u64>().unwrap());
        Cost { requests: lines().count(), bytes: bytes.sum() }
    }
}

impl Drop for Nginx<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
