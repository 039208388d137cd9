//! TypeScript clients, checked by `tsc` and run against a server.

use crate::support::*;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A folder with the packages of tests/typescript.
fn project() -> Scratch {
    let scratch = Scratch::new();
    let packages = format!("{ROOT}/tests/typescript/node_modules");
    std::os::unix::fs::symlink(packages, scratch.path("node_modules")).unwrap();
    scratch.file("package.json", r#"{"type": "module"}"#);
    scratch
}

async fn node(project: &Scratch, args: &[&str]) -> Run {
    run(tool("node").current_dir(project.path("")).args(args)).await
}

/// Checks a program's types, and writes it as `main.js`.
async fn compile(project: &Scratch, program: &str) -> Run {
    project.file("main.ts", program);
    let words = "node_modules/.bin/tsc --strict --skipLibCheck --module nodenext main.ts";
    node(project, &Vec::from_iter(words.split(' '))).await
}

#[tokio::test]
async fn the_manuals_client_has_sound_types_and_prints_digits() {
    let (server, project) = (Server::start().await, project());
    let page = std::fs::read_to_string("docs/api.md").unwrap();
    let (_, rest) = page.split_once("```ts\n").unwrap();
    let (client, _) = rest.split_once("```").unwrap();
    assert!(client.lines().count() <= 10);

    let generator = "node_modules/.bin/openapi-typescript";
    let description = format!("{ROOT}/docs/openapi.json");
    let generate = [generator, &description, "-o", "ludolph.d.ts"];
    node(&project, &generate).await.ok();
    let client = client.replace("http://localhost:50051", &server.url());
    compile(&project, &client).await.ok();
    assert_eq!(node(&project, &["main.js"]).await.ok(), "999999\n");

    // `tsc` fails if a marked line has no error.
    let strictness = r#"
        // @ts-expect-error
        await api.POST("/v1/jobs", { body: { spec: {} } });
        // @ts-expect-error
        await api.GET("/v1/digits/search", { params: { query: { start: 1 } } });
        // @ts-expect-error
        await api.POST("/v1/evaluate", { body: { digits: 5 } });
        const evaluated = await api.POST("/v1/evaluate", { body: { values: ["pi"] } });
        const text: string | undefined = evaluated.data?.results[0].text;
        // @ts-expect-error
        evaluated.data?.results.push({ holds: true });
        const ids: string[] | undefined = (await api.GET("/v1/jobs")).data?.jobs?.map((it) => it.id);
    "#;
    compile(&project, &(client + strictness)).await.ok();
}

#[tokio::test]
async fn a_connect_client_is_sent_to_its_grpc_web_transport_which_works() {
    let (server, project) = (Server::start().await, project());
    server.compute(spec(50)).await;
    let program = include_str!("../typescript/connect.ts");
    compile(&project, program).await.ok();
    let contract = project.file("contract.binpb", ludolph_proto::FILE_DESCRIPTOR_SET);
    let printed = node(&project, &["main.js", &server.url(), &contract]).await;
    let printed = printed.ok();
    let lines: Vec<_> = printed.lines().collect();
    assert_eq!(lines.len(), 6, "{printed}");
    for line in &lines[..4] {
        assert!(line.contains("use your client's gRPC-Web"), "{printed}");
    }
    for line in &lines[4..] {
        assert!(line.contains(r#""digits":"14159""#), "{printed}");
    }

    let get = "/ludolph.v1.DigitService/GetDigits?connect=v1&encoding=json&message=%7B%7D";
    let reply = server.get(get).await;
    assert!(reply.status == 400 && reply.body.contains("createGrpcWebTransport"));
}
