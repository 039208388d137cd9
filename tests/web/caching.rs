//! What caches may keep, and what nginx then does.

use std::net::{SocketAddr, TcpListener};

use crate::support::*;

const FIXED: [&str; 3] = [
    "/v1/digits.txt?count=5",
    "/v1/digits/counts?count=5",
    "/v1/digits/sha256?count=5",
];
const CHANGING: [&str; 5] = [
    "/v1/digits.txt",
    "/v1/digits?count=5",
    "/v1/digits/search?pattern=1",
    "/v1/pi?numberOfDigits=1000",
    "/v1/values",
];

struct Nginx {
    addr: SocketAddr,
    _process: Process,
    _dir: Scratch,
}

impl Nginx {
    /// With the directives of docs/operations.md.
    async fn before(server: &Server) -> Self {
        let (dir, upstream) = (Scratch::new(), server.addr());
        // No one else has the server's own loopback address.
        let addr = TcpListener::bind((upstream.ip(), 0))
            .unwrap()
            .local_addr()
            .unwrap();
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|kind| format!("{kind}_temp_path {kind};"))
            .concat();
        let config = format!(
            "daemon off; master_process off; pid pid; events {{}}
            http {{
                access_log off; {temporary}
                proxy_cache_path cache keys_zone=digits:1m;
                server {{
                    listen {addr};
                    location / {{
                        proxy_pass http://{upstream};
                        proxy_http_version 1.1;
                        proxy_set_header Host $http_host;
                        proxy_cache digits;
                        proxy_cache_revalidate on;
                        proxy_cache_bypass $http_range;
                        proxy_no_cache $http_range;
                        proxy_set_header Range $http_range;
                        proxy_set_header If-Range $http_if_range;
                        add_header X-Cache $upstream_cache_status always;
                    }}
                }}
            }}"
        );
        let config = dir.file("nginx.conf", config);
        let mut process = Process::spawn(tool("nginx").args(["-p", &dir.path(""), "-c", &config]));
        eventually("nginx", async || {
            assert_eq!(process.status(), None);
            tokio::net::TcpStream::connect(addr).await.ok()
        })
        .await;
        Self {
            addr,
            _process: process,
            _dir: dir,
        }
    }

    fn get(&self, path: &str) -> Call {
        Call::new(self.addr, "GET", path)
    }
}

#[tokio::test]
async fn each_route_states_its_rule() {
    let server = Server::start().await;
    let job = format!("/v1/jobs/{}", server.compute(spec(100)).await.id);
    let result = format!("{job}/result.txt");
    for (paths, rule) in [
        (&FIXED[..], "public, max-age=60, must-revalidate"),
        (&[&*result], "public, max-age=60, must-revalidate"),
        (&CHANGING, "no-cache"),
    ] {
        for path in paths {
            let reply = server.get(path).await;
            let again = server
                .call("GET", path)
                .header("if-none-match", reply.header("etag"));
            let again = again.send().await;
            assert_eq!((reply.status, again.status), (200, 304), "{path}");
            for reply in [reply, again] {
                assert_eq!(reply.header("cache-control"), rule, "{path}");
            }
        }
    }
    for path in [&*job, "/v1/digits.txt?count=200", "/v1/pi?start=200"] {
        assert_eq!(server.get(path).await.header("cache-control"), "no-store");
    }
}

#[tokio::test]
async fn a_deleted_value_is_not_revalidated() {
    let server = Server::start().await;
    let result = format!("/v1/jobs/{}/result.txt", server.compute(spec(100)).await.id);
    let mut kept = Vec::new();
    for path in FIXED.into_iter().chain([&*result]) {
        kept.push((path, server.get(path).await));
    }
    server.cli(&["delete", "--value", "pi"]).await.ok();
    for (path, reply) in kept {
        let again = server
            .call("GET", path)
            .header("if-none-match", reply.header("etag"));
        assert_eq!(again.send().await.status, 400, "{path}");
    }
}

#[tokio::test]
async fn nginx_keeps_fixed_ranges_and_shows_a_cache_that_has_grown() {
    let server = Server::start().await;
    let nginx = Nginx::before(&server).await;
    assert_eq!(nginx.get(FIXED[0]).send().await.status, 400);
    let result = format!("/v1/jobs/{}/result.txt", server.compute(spec(100)).await.id);
    // A body takes no part in a cache's key.
    let with_body = nginx.get(FIXED[0]).body(r#"{"start": 1}"#).send().await;
    assert_eq!(with_body.body, "14159");
    for path in [FIXED[0], FIXED[1], &result] {
        for outcome in ["MISS", "HIT"] {
            let reply = nginx.get(path).send().await;
            assert_eq!(reply.header("x-cache"), outcome, "{path}");
            assert_eq!(reply.body, server.get(path).await.body);
        }
    }
    for digits in [200, 300] {
        server.compute(spec(digits)).await;
        for path in CHANGING {
            assert_eq!(
                nginx.get(path).send().await.body,
                server.get(path).await.body
            );
        }
    }
    for path in [FIXED[0], CHANGING[0]] {
        let part = nginx.get(path).header("range", "bytes=1-3").send().await;
        assert_eq!((part.status, &*part.body), (206, "141"));
    }

    let path = "/v1/digits.txt?count=5&compress=true";
    for outcome in ["MISS", "HIT"] {
        for (accepted, coding) in [("gzip", "gzip"), ("identity", ""), ("zstd", "zstd")] {
            let reply = nginx
                .get(path)
                .header("accept-encoding", accepted)
                .send()
                .await;
            assert_eq!(
                (reply.header("x-cache"), reply.header("content-encoding")),
                (outcome, coding)
            );
        }
    }
}

#[tokio::test]
async fn nginx_keeps_nothing_that_needed_a_token() {
    let scratch = Scratch::new();
    let tokens = scratch.file("tokens", "write w-secret-0123456789\n");
    for public in [false, true] {
        let flags = ["--tokens", &tokens, "--public-read"];
        let server = Server::with(&flags[..2 + usize::from(public)]).await;
        let nginx = Nginx::before(&server).await;
        let send = async |call: Call| {
            call.header("authorization", "Bearer w-secret-0123456789")
                .send()
                .await
        };
        let submit = server
            .call("POST", "/v1/jobs")
            .body(r#"{"spec": {"digits": 50}}"#);
        let id = send(submit).await.json()["job"]["id"].clone();
        let result = format!("/v1/jobs/{}/result.txt", id.as_str().unwrap());
        eventually("the result", async || {
            (send(nginx.get(&result)).await.status == 200).then_some(())
        })
        .await;

        for (path, open) in [(FIXED[0], public), (CHANGING[1], public), (&result, false)] {
            let reply = send(nginx.get(path)).await;
            assert_eq!(
                reply.header("cache-control").contains("private"),
                !open,
                "{path}"
            );
            let stranger = nginx.get(path).send().await;
            assert_eq!(stranger.status, if open { 200 } else { 401 }, "{path}");
        }
    }
}
