//! A `ludolph serve` process with a database of its own.

use std::net::{Ipv4Addr, SocketAddr};
use std::process::ExitStatus;

use ludolph_proto::v1::digit_service_client::DigitServiceClient;
use ludolph_proto::v1::job_service_client::JobServiceClient;
use ludolph_proto::v1::{GetJobRequest, Job, JobSpec, JobState, SubmitJobRequest};
use nix::sys::signal::Signal;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Channel;
use tonic::{Request, Status};

use super::{
    Call, PATIENCE, Process, Reply, Run, STALLED, Scratch, command, eventually, long_tokens,
    wrapped,
};

const ADMIN_TOKEN: &str = "the-test-servers-own-token";

/// Adds the token of a server that was started `with_tokens`, unless the call has its own.
#[derive(Clone)]
pub struct Authorization(Option<String>);

impl Interceptor for Authorization {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(value) = &self.0 {
            let headers = request.metadata_mut();
            let entry = headers.entry("authorization").unwrap();
            entry.or_insert(value.parse().unwrap());
        }
        Ok(request)
    }
}

pub type Jobs = JobServiceClient<InterceptedService<Channel, Authorization>>;

pub struct Builder {
    /// The tokens file of `with_tokens`.
    tokens: Option<String>,
    args: Vec<String>,
    env: Vec<(String, String)>,
    wrapper: Vec<String>,
    db: String,
    addr: SocketAddr,
    dir: Scratch,
}

impl Builder {
    pub fn args(mut self, args: &[&str]) -> Self {
        self.args.extend(args.iter().map(ToString::to_string));
        self
    }

    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.env.push((name.into(), value.into()));
        self
    }

    /// Jobs of exactly `STALLED` digits will run until they are cancelled, using no CPU.
    pub fn stalling(self) -> Self {
        self.env("LUDOLPH_FAULT", &format!("stall:{STALLED}"))
    }

    /// The server asks for one of these tokens, or for that of an admin, which the test's calls carry.
    pub fn with_tokens(mut self, lines: &str) -> Self {
        let lines = format!("admin {ADMIN_TOKEN}\n{}", long_tokens(lines));
        self.tokens = Some(self.dir.file("own-tokens", lines));
        self
    }

    /// A path or URL to use instead of a new SQLite file.
    pub fn db(mut self, db: impl Into<String>) -> Self {
        self.db = db.into();
        self
    }

    pub fn listen(mut self, addr: &str) -> Self {
        self.addr = addr.parse().unwrap();
        self
    }

    /// A program, such as `prlimit`, that replaces itself with the server.
    pub fn wrapper(mut self, words: &[impl ToString]) -> Self {
        self.wrapper = words.iter().map(ToString::to_string).collect();
        self
    }

    pub async fn start(mut self) -> Server {
        let process = self.listening().await;
        Server {
            process,
            setup: self,
        }
    }

    /// For a server that is expected not to start.
    pub async fn refused(self) -> Run {
        self.spawn().finish().await
    }

    fn spawn(&self) -> Process {
        let addr = self.addr.to_string();
        let mut command = wrapped(
            &self.wrapper,
            &["serve", "--listen", &addr, "--db", &self.db],
        );
        command.args(self.tokens.iter().flat_map(|file| ["--tokens", file]));
        Process::spawn(command.args(&self.args).envs(self.env.clone()))
    }

    async fn listening(&mut self) -> Process {
        let mut process = self.spawn();
        let line = eventually("the server's first line", async || {
            assert_eq!(process.status(), None, "the server did not start");
            Some(process.stdout().split_once('\n')?.0.to_owned())
        })
        .await;
        self.addr = line.strip_prefix("listening on ").unwrap().parse().unwrap();
        process
    }
}

pub struct Server {
    process: Process,
    setup: Builder,
}

impl Server {
    pub fn builder() -> Builder {
        let dir = Scratch::new();
        // On a loopback address of its own, nothing takes the server's port while it restarts.
        let ip = Ipv4Addr::new(
            127,
            fastrand::u8(1..),
            fastrand::u8(..),
            fastrand::u8(1..255),
        );
        Builder {
            tokens: None,
            args: Vec::new(),
            env: Vec::new(),
            wrapper: Vec::new(),
            db: dir.path("ludolph.db"),
            addr: (ip, 0).into(),
            dir,
        }
    }

    pub async fn start() -> Self {
        Self::with(&[]).await
    }

    pub async fn with(args: &[&str]) -> Self {
        Self::builder().args(args).start().await
    }

    pub fn addr(&self) -> SocketAddr {
        self.setup.addr
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.addr())
    }

    pub fn db(&self) -> &str {
        &self.setup.db
    }

    /// A path in a directory that lasts as long as the server.
    pub fn path(&self, name: &str) -> String {
        self.setup.dir.path(name)
    }

    pub fn pid(&self) -> u32 {
        self.process.pid()
    }

    /// A number from the process's /proc status, such as `Threads`.
    pub fn status(&self, field: &str) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.pid())).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix(field));
        line.unwrap()
            .trim_start_matches(':')
            .trim()
            .parse()
            .unwrap()
    }

    pub fn log(&self) -> String {
        self.process.stderr()
    }

    /// Waits until the log has these words.
    pub async fn logs(&self, words: &str) {
        self.process.wait_for_stderr(words).await;
    }

    pub fn signal(&self, signal: Signal) {
        self.process.signal(signal);
    }

    pub fn kill(&mut self) {
        self.process.kill();
    }

    pub async fn terminate(&mut self) -> ExitStatus {
        self.signal(Signal::SIGTERM);
        self.process.wait().await
    }

    /// Kills the server if it is alive, and starts it again at the same address.
    pub async fn restart(&mut self) {
        self.kill();
        self.process = self.setup.listening().await;
    }

    /// As `restart`, with these flags and variables instead of the old ones.
    pub async fn restart_with(&mut self, args: &[&str], env: &[(&str, &str)]) {
        self.setup.args = args.iter().map(ToString::to_string).collect();
        self.setup.env = env
            .iter()
            .map(|&(name, value)| (name.into(), value.into()))
            .collect();
        self.restart().await;
    }

    /// A new connection.
    pub fn channel(&self) -> Channel {
        let endpoint = Channel::from_shared(self.url()).unwrap();
        endpoint.timeout(PATIENCE).connect_lazy()
    }

    fn authorization(&self) -> Authorization {
        let tokens = self.setup.tokens.as_ref();
        Authorization(tokens.map(|_| format!("Bearer {ADMIN_TOKEN}")))
    }

    pub fn jobs(&self) -> Jobs {
        JobServiceClient::with_interceptor(self.channel(), self.authorization())
    }

    pub fn digits(&self) -> DigitServiceClient<InterceptedService<Channel, Authorization>> {
        DigitServiceClient::with_interceptor(self.channel(), self.authorization())
    }

    pub fn call(&self, method: &str, path: &str) -> Call {
        let call = Call::new(self.addr(), method, path);
        match self.authorization().0 {
            Some(value) => call.header("authorization", &value),
            None => call,
        }
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.call("GET", path).send().await
    }

    /// Waits until `/metrics` has this line.
    pub async fn metric(&self, line: &str) {
        let has_line = async || {
            self.get("/metrics")
                .await
                .body
                .lines()
                .any(|found| found == line)
        };
        eventually(line, async || has_line().await.then_some(())).await;
    }

    /// Starts a client command against this server.
    pub fn spawn(&self, args: &[&str]) -> Process {
        Process::spawn(command(args).args(["--server", &self.url()]))
    }

    /// Runs a client command against this server.
    pub async fn cli(&self, args: &[&str]) -> Run {
        self.spawn(args).finish().await
    }

    pub async fn submit(&self, spec: JobSpec) -> Job {
        let request = SubmitJobRequest {
            spec: Some(spec),
            ..Default::default()
        };
        self.jobs()
            .submit_job(request)
            .await
            .unwrap()
            .into_inner()
            .job
            .unwrap()
    }

    /// Gives the id of a job that runs for ever, on a server that is `stalling`.
    pub async fn stalled_job(&self) -> String {
        let job = self.submit(super::spec(STALLED)).await;
        self.wait_for(&job.id, JobState::Running).await.id
    }

    pub async fn job(&self, id: &str) -> Job {
        let request = GetJobRequest { id: id.into() };
        let reply = self.jobs().get_job(request).await.unwrap();
        super::seen(reply.into_inner().job.unwrap())
    }

    /// Fails at once if the job finishes in another state.
    pub async fn wait_for(&self, id: &str, state: JobState) -> Job {
        let job = self
            .until(id, state.as_str_name(), |job| {
                job.state() == state || is_finished(job)
            })
            .await;
        assert_eq!(job.state(), state, "{job:?}");
        job
    }

    pub async fn finished(&self, id: &str) -> Job {
        self.until(id, "the job to end", is_finished).await
    }

    /// Submits a job and waits for it to succeed.
    pub async fn compute(&self, spec: JobSpec) -> Job {
        let job = self.submit(spec).await;
        self.wait_for(&job.id, JobState::Succeeded).await
    }

    /// Gives up only on a job that gets no further, so that a slow machine or kernel fails no test.
    async fn until(&self, id: &str, what: &str, done: impl Fn(&Job) -> bool) -> Job {
        let fraction = |job: &Job| job.progress.as_ref().map_or(0.0, |it| it.fraction);
        let mut reached = 0.0;
        loop {
            let is_news = |job: &Job| done(job) || fraction(job) >= reached + 0.1;
            let job = eventually(what, async || Some(self.job(id).await).filter(is_news)).await;
            if done(&job) {
                return job;
            }
            reached = fraction(&job);
        }
    }
}

fn is_finished(job: &Job) -> bool {
    !matches!(job.state(), JobState::Queued | JobState::Running)
}
