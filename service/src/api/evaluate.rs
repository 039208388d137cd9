//! `ludolph.v1.EvaluateService`.

use ludolph_proto::v1::evaluate_service_server::EvaluateService;
use ludolph_proto::v1::{EvaluateRequest, EvaluateResponse};
use tonic::Request;

use super::digits::holding;
use super::{Api, Reply, open, reply};

#[tonic::async_trait]
impl EvaluateService for Api {
    async fn evaluate(&self, request: Request<EvaluateRequest>) -> Reply<EvaluateResponse> {
        let (caller, request) = open(request);
        let call = self.0.metrics.begin("Evaluate").by(&caller);
        let answer = self.0.evaluator.evaluate(&caller, request);
        let answer = self.probe().tasks.shutdown.guard(answer);
        reply(call, answer).await.map(holding)
    }
}
