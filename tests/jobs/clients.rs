//! Clients with names: their jobs, their quotas and their turns.

use futures::future::join_all;
use ludolph_proto::v1::JobState::{Cancelled, Queued, Running, Succeeded};
use ludolph_proto::v1::*;
use tonic::{Code, Request, Status};
use tonic_types::StatusExt;

use crate::calls::*;
use crate::database::Db;
use crate::support::{Server, eventually, long_token, spec};

on_both!(
    a_client_has_its_own_jobs_and_request_ids,
    quotas_hold_across_nodes,
    the_client_that_has_used_the_least_goes_next,
);

const TOKENS: &str = "
    write ann name=ann
    write bob name=bob
    write cat name=cat max-queued=5 max-running=2 max-digits=50000000
    write dan name=dan max-running=1
    write nameless
    admin ops name=ops
";

/// An API node with tokens. Each token is its client's name, and other calls to it are an admin's.
pub struct Front {
    pub server: Server,
}

pub fn signed<T>(token: &str, message: T) -> Request<T> {
    let mut request = Request::new(message);
    let header = format!("Bearer {}", long_token(token)).parse().unwrap();
    request.metadata_mut().insert("authorization", header);
    request
}

impl Front {
    pub async fn start(db: &Db) -> Self {
        let server = db.builder().with_tokens(TOKENS).args(&["--workers", "0"]);
        Self {
            server: server.start().await,
        }
    }

    pub async fn send(&self, token: &str, request: SubmitJobRequest) -> Result<Job, Status> {
        let reply = self.server.jobs().submit_job(signed(token, request)).await;
        Ok(reply?.into_inner().job.unwrap())
    }

    pub async fn submit(&self, token: &str, spec: JobSpec) -> Result<Job, Status> {
        self.send(token, request(spec)).await
    }

    async fn cancel(&self, token: &str, id: &str) -> Result<(), Status> {
        let request = signed(token, CancelJobRequest { id: id.into() });
        self.server.jobs().cancel_job(request).await.map(drop)
    }

    async fn ids(&self, token: &str, filter: ListJobsRequest) -> Vec<String> {
        let reply = self.server.jobs().list_jobs(signed(token, filter)).await;
        let jobs = reply.unwrap().into_inner().jobs;
        jobs.into_iter().map(|job| job.id).collect()
    }
}

async fn a_client_has_its_own_jobs_and_request_ids(db: Db) {
    let front = Front::start(&db).await;
    let named = |digits| SubmitJobRequest {
        request_id: "nightly".into(),
        ..request(spec(digits))
    };
    let mut jobs = Vec::new();
    for (token, digits) in [("ann", 10), ("bob", 20), ("nameless", 30)] {
        let job = front.send(token, named(digits)).await.unwrap();
        assert_eq!(job.client, token.replace("nameless", ""));
        assert_eq!(job.request_id, "nightly");
        assert_eq!(front.send(token, named(digits)).await.unwrap(), job);
        let lookup = ListJobsRequest {
            request_id: "nightly".into(),
            ..Default::default()
        };
        assert_eq!(front.ids(token, lookup.clone()).await, [&*job.id]);
        assert!(front.ids("cat", lookup).await.is_empty());
        jobs.push(job.id);
    }
    let of_ann = ListJobsRequest {
        client: "ann".into(),
        ..Default::default()
    };
    assert_eq!(front.ids("bob", of_ann).await, jobs[..1]);

    for id in &jobs[1..] {
        let cancel = front.cancel("ann", id).await;
        refused(cancel, Code::PermissionDenied, "NOT_OWNER");
        front.cancel("ops", id).await.unwrap();
        let delete = signed("ann", DeleteJobRequest { id: id.clone() });
        let delete = front.server.jobs().delete_job(delete).await;
        refused(delete, Code::PermissionDenied, "NOT_OWNER");
    }
    front.cancel("ann", &jobs[0]).await.unwrap();
    let cancelled = "SELECT count(*) FROM jobs WHERE state = 'cancelled'";
    assert_eq!(db.number(cancelled).await, 3);
}

async fn quotas_hold_across_nodes(db: Db) {
    let fronts = [Front::start(&db).await, Front::start(&db).await];
    let status = fronts[0].submit("cat", spec(SLOW + 1)).await.unwrap_err();
    let info = status.get_details_error_info().unwrap();
    assert_eq!(
        (&*info.reason, &*info.metadata["limit"]),
        ("DIGITS_QUOTA", "50000000")
    );
    assert!(status.get_details_retry_info().is_none());

    let crowd = (0..20).map(|index| fronts[index % 2].submit("cat", recompute(SLOW)));
    let (taken, turned_away): (Vec<_>, Vec<_>) =
        join_all(crowd).await.into_iter().partition(Result::is_ok);
    assert_eq!(taken.len(), 5);
    for status in turned_away.into_iter().map(Result::unwrap_err) {
        assert!(status.get_details_retry_info().is_some());
        assert_eq!(
            status.get_details_error_info().unwrap().metadata["limit"],
            "5"
        );
        refused(Err::<(), _>(status), Code::ResourceExhausted, "QUEUE_QUOTA");
    }

    // The workers have no tokens file.
    let workers = join_all([0; 3].map(|_| db.serve_faulty(STALL_SLOW, &[]))).await;
    let admin = &fronts[0].server;
    let running = "SELECT count(*) FROM jobs WHERE state = 'running' AND client = 'cat'";
    for left in [3, 2, 1] {
        db.reaches(running, 2).await;
        let other = fronts[0].submit("ann", recompute(SLOW)).await.unwrap();
        admin.wait_for(&other.id, Running).await;
        admin.cancel(&other.id).await.unwrap();
        assert_eq!(db.number(running).await, 2);

        let queue = admin.queue().await;
        assert_eq!(queue.jobs.len(), left);
        let reason = &queue.jobs[0].wait_reason;
        assert!(reason.contains("max-running is 2"), "{reason}");
        let filter = ListJobsRequest {
            states: vec![Running.into()],
            ..Default::default()
        };
        let victim = admin.list(filter).await.remove(0);
        fronts[1].cancel("cat", &victim.id).await.unwrap();
    }
    let gauge = "ludolph_client_jobs_running{client=\"cat\"} 2";
    workers[0].metric(gauge).await;
    let logs: String = workers.iter().map(Server::log).collect();
    assert!(logs.contains("client=\"cat\""), "{logs}");
}

async fn the_client_that_has_used_the_least_goes_next(db: Db) {
    let front = Front::start(&db).await;
    let urgent = JobSpec {
        priority: i32::MAX,
        ..recompute(SLOW)
    };
    let first = front.submit("ann", urgent.clone()).await.unwrap();
    let flood = (0..200).map(|_| front.submit("ann", urgent.clone()));
    assert!(join_all(flood).await.iter().all(Result::is_ok));
    let _worker = db.serve_faulty(STALL_SLOW, &["--workers", "1"]).await;
    let admin = &front.server;
    let mut current = admin.wait_for(&first.id, Running).await.id;
    let used = "SELECT CAST(sum(micros) AS BIGINT) FROM usage WHERE client = 'ann'";
    eventually("the first client to be charged", async || {
        (db.number(used).await > 1_400_000).then_some(())
    })
    .await;

    let patient = front.submit("bob", recompute(SLOW)).await.unwrap();
    let pressing = front.submit("bob", urgent).await.unwrap();
    let nameless = front.submit("nameless", recompute(SLOW)).await.unwrap();
    let places = admin.queue().await.jobs;
    let place = |job: &Job| places.iter().find(|it| it.id == job.id).unwrap().place;
    assert_eq!([&pressing, &patient, &nameless].map(place), [1, 2, 1]);
    for next in [&nameless, &pressing] {
        admin.cancel(&current).await.unwrap();
        current = admin.wait_for(&next.id, Running).await.id;
    }
    assert_eq!(admin.job(&patient.id).await.state(), Queued);
    assert_eq!(admin.job(&first.id).await.state(), Cancelled);

    // Use fades: after a day, the client that ran first has waited the longest.
    db.execute("UPDATE usage SET period = period - 144 WHERE client = 'ann'")
        .await;
    admin.cancel(&current).await.unwrap();
    let running = "SELECT count(*) FROM jobs WHERE state = 'running' AND client = 'ann'";
    db.reaches(running, 1).await;
    let quick = front.submit("bob", spec(100)).await.unwrap();
    admin.wait_for(&quick.id, Succeeded).await;
}
