//! A server with a deployment's arguments and variables. Only its port and its paths are replaced.

use std::collections::BTreeMap;
use std::fs;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::process::Command;

use crate::support::{
    Call, Process, Run, SHA256_1E6, Scratch, command, eventually, ludolph, run, sha256, tool,
};

pub struct Launch {
    /// The program and its arguments.
    pub words: Vec<String>,
    pub env: BTreeMap<String, String>,
    /// Where the deployment lets it write, and where it puts the tokens.
    pub directories: Vec<String>,
    pub tokens: Option<String>,
}

pub struct Node {
    process: Process,
    addr: SocketAddr,
    /// The port that the deployment gave it.
    port: u16,
    token: String,
    _root: Scratch,
}

/// clap passes over a variable that it does not know, so a misspelt one would go unseen.
pub fn assert_known(help: &str, variable: &str) {
    let help = help.split_whitespace().collect::<Vec<_>>().join(" ");
    let known = ['=', ']'].map(|end| format!("[env: {variable}{end}"));
    assert!(known.iter().any(|text| help.contains(text)), "{variable}");
}

impl Launch {
    pub fn new(words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            words: words.into_iter().map(Into::into).collect(),
            env: BTreeMap::new(),
            directories: Vec::new(),
            tokens: None,
        }
    }

    /// Takes `NAME=VALUE`.
    pub fn assign(&mut self, assignment: &str) {
        let (name, value) = assignment.split_once('=').unwrap();
        self.env.insert(name.into(), value.into());
    }

    fn listen(&self) -> SocketAddr {
        let given = self.env.get("LUDOLPH_LISTEN");
        given
            .map_or("127.0.0.1:50051", String::as_str)
            .parse()
            .unwrap()
    }

    fn command(&self, root: &Scratch) -> Command {
        let moved = |text: &String| {
            let mut provided = self.directories.iter().chain(&self.tokens);
            match provided.find(|path| text.contains(*path)) {
                Some(path) => text.replace(path, &root.path(&path[1..])),
                None if text.starts_with('/') || text.contains("=/") => {
                    panic!("nothing provides {text}")
                }
                None => text.clone(),
            }
        };
        assert_eq!(self.words[0], "/usr/bin/ludolph");
        let mut command = command(&[]);
        command.args(self.words[1..].iter().map(moved));
        command.envs(self.env.iter().map(|(name, value)| (name, moved(value))));
        command.env(
            "LUDOLPH_LISTEN",
            SocketAddr::new(self.listen().ip(), 0).to_string(),
        );
        command
    }

    pub async fn refused(&self) -> Run {
        run(&mut self.command(&Scratch::new())).await
    }

    pub async fn start(&self) -> Node {
        let help = ludolph(&["serve", "--help"]).await.ok();
        let ours = self.env.keys().filter(|name| name.starts_with("LUDOLPH"));
        ours.for_each(|name| assert_known(&help, name));

        let (root, token) = (Scratch::on_disk(), uuid::Uuid::now_v7().to_string());
        for path in &self.directories {
            fs::create_dir_all(root.path(&path[1..])).unwrap();
        }
        if let Some(path) = &self.tokens {
            let path = root.path(&path[1..]);
            fs::create_dir_all(Path::new(&path).parent().unwrap()).unwrap();
            fs::write(path, format!("write {token}\n")).unwrap();
        }
        let mut process = Process::spawn(&mut self.command(&root));
        let port = eventually("the server's first line", async || {
            assert_eq!(process.status(), None, "the server did not start");
            process
                .stdout()
                .strip_suffix('\n')?
                .rsplit(':')
                .next()?
                .parse::<u16>()
                .ok()
        })
        .await;
        let addr = (Ipv4Addr::LOCALHOST, port).into();
        Node {
            process,
            addr,
            port: self.listen().port(),
            token,
            _root: root,
        }
    }
}

impl Node {
    /// A probe, which has no token.
    pub async fn passes(&self, url: &str) {
        let path = url.strip_prefix(&format!("http://127.0.0.1:{}", self.port));
        assert_eq!(
            Call::new(self.addr, "GET", path.unwrap())
                .send()
                .await
                .status,
            200,
            "{url}"
        );
    }

    pub async fn passes_check(&self, script: &str) {
        run(tool(script).env("LUDOLPH_LISTEN", self.addr.to_string()))
            .await
            .ok();
    }

    pub async fn runs_a_job(&self) {
        let server = self.addr.to_string();
        let compute = [
            "compute",
            "1e6",
            "-q",
            "--server",
            &server,
            "--token",
            &self.token,
        ];
        assert_eq!(sha256(ludolph(&compute).await.ok().trim_end()), SHA256_1E6);
    }

    pub async fn has_its_job_run_by(&self, worker: &Self) {
        self.runs_a_job().await;
        worker.process.wait_for_stderr("job started").await;
        assert!(!self.process.stderr().contains("job started"));
    }
}
