//! chromedriver, and just enough of the WebDriver protocol.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{PATIENCE, Process, eventually};

/// One headless Chromium, which ends when this is dropped.
pub struct Driver {
    port: u16,
    session: String,
    _process: Process,
    _folder: TempDir,
}

impl Driver {
    pub fn start() -> Self {
        let folder = TempDir::with_prefix("alder-browser-").unwrap();
        let mut command = Command::new("chromedriver");
        let process =
            Process::spawn(command.arg("--port=0").env("HOME", folder.path()).env("TMPDIR", folder.path()), b"");
        let port =
            eventually(|| process.stdout().split_once("successfully on port ")?.1.split_once('.')?.0.parse().ok());
        let port = port.unwrap_or_else(|| panic!("chromedriver did not start:\n{}", process.stderr()));
        let mut arguments = vec![
            "--headless",
            "--disable-gpu",
            "--disable-dev-shm-usage",
            "--disable-component-update",
            "--hide-scrollbars",
            // With a pipe, the browser ends even if the driver is killed.
            "--remote-debugging-pipe",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ];
        // Chromium does not start as root with its sandbox.
        arguments.extend(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
        let wanted = json!({ "goog:chromeOptions": { "args": arguments }, "goog:loggingPrefs": { "browser": "ALL" } });
        let answer = exchange(port, "POST", "/session", &json!({ "capabilities": { "alwaysMatch": wanted } }));
        let session = answer.unwrap()["sessionId"].as_str().unwrap().to_owned();
        Self { port, session, _process: process, _folder: folder }
    }

    /// `path` lies below the session's.
    pub fn try_post(&self, path: &str, body: Value) -> Result<Value, String> {
        exchange(self.port, "POST", &format!("/session/{}/{path}", self.session), &body)
    }

    #[track_caller]
    pub fn post(&self, path: &str, body: Value) -> Value {
        self.try_post(path, body).unwrap()
    }

    /// Runs the body of a function in the page, whatever its content security policy.
    pub fn try_script(&self, script: &str, arguments: Value) -> Result<Value, String> {
        self.try_post("execute/sync", json!({ "script": script, "args": arguments }))
    }

    #[track_caller]
    pub fn script(&self, script: &str, arguments: Value) -> Value {
        self.try_script(script, arguments).unwrap()
    }

    /// A command of the DevTools protocol.
    #[track_caller]
    pub fn devtools(&self, command: &str, parameters: Value) -> Value {
        self.post("goog/cdp/execute", json!({ "cmd": command, "params": parameters }))
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        let _ = exchange(self.port, "DELETE", &format!("/session/{}", self.session), &json!({}));
    }
}

fn exchange(port: u16, method: &str, path: &str, body: &Value) -> Result<Value, String> {
    let (is_success, answer) = send(port, method, path, &body.to_string()).map_err(|cause| cause.to_string())?;
    let value = serde_json::from_slice::<Value>(&answer).map_err(|cause| cause.to_string())?["value"].take();
    if is_success { Ok(value) } else { Err(format!("{path}: {}", value["message"])) }
}

fn send(port: u16, method: &str, path: &str, body: &str) -> std::io::Result<(bool, Vec<u8>)> {
    let mut stream = TcpStream::connect(("127.0.0.1", port))?;
    stream.set_read_timeout(Some(PATIENCE * 3))?;
    let head = format!("{method} {path} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nContent-Length: {}", body.len());
    stream.write_all(format!("{head}\r\nContent-Type: application/json\r\n\r\n{body}").as_bytes())?;
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().take_while(|line| !line.as_ref().is_ok_and(String::is_empty));
    let head = lines.collect::<Result<Vec<_>, _>>()?;
    let length = head.iter().find_map(|line| line.to_lowercase().strip_prefix("content-length:")?.trim().parse().ok());
    let mut answer = vec![0; length.unwrap_or(0)];
    reader.read_exact(&mut answer)?;
    Ok((head.first().is_some_and(|line| line.contains(" 200 ")), answer))
}
