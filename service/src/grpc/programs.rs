//! Programs.

use lockstep_kernel::Type;
use lockstep_proto::v1::constant::Kind as Case;
use lockstep_proto::v1::{self, ValueType};

use super::signals::read_value;
use super::status::diagnostic;
use super::{given, required, size};
use crate::model::{
    Constant, Direction, Example, NewProgram, Paging, ProgramChange, ProgramPage, ProgramView,
    SignalView,
};
use crate::{Call, Problem, Service};

pub async fn create(
    service: Service,
    call: Call,
    request: v1::CreateProgramRequest,
) -> Result<v1::CreateProgramResponse, Problem> {
    let new = NewProgram {
        files: request.files.into_iter().map(|file| (file.name, file.content.into())).collect(),
        main: given(request.main),
        constants: request.constants.into_iter().map(constant).collect::<Result<_, _>>()?,
        strict: request.strict,
        ignore_relations: request.ignore_relations,
        deadline_micros: request.deadline_micros,
    };
    let (view, created) = service.create_program(call, new).await?;
    Ok(message!(v1::CreateProgramResponse { program: Some(program(view)), created }))
}

pub async fn list(
    service: Service,
    call: Call,
    request: v1::ListProgramsRequest,
) -> Result<v1::ListProgramsResponse, Problem> {
    let ProgramPage { programs, next } =
        service.list_programs(call, paging(request.after, request.limit)).await?;
    let programs = programs.into_iter().map(program).collect();
    Ok(message!(v1::ListProgramsResponse { programs, next: next.unwrap_or_default() }))
}

pub async fn get(
    service: Service,
    call: Call,
    request: v1::GetProgramRequest,
) -> Result<v1::Program, Problem> {
    service.get_program(call, &request.program).await.map(program)
}

pub async fn source(
    service: Service,
    call: Call,
    request: v1::GetSourceRequest,
) -> Result<v1::GetSourceResponse, Problem> {
    let files = service.get_source(call, &request.program).await?.files.into_iter();
    let files = files.map(|file| v1::SourceFile::new(file.name, file.source)).collect();
    Ok(message!(v1::GetSourceResponse { files }))
}

pub async fn update(
    service: Service,
    call: Call,
    request: v1::UpdateProgramRequest,
) -> Result<v1::Program, Problem> {
    let change =
        ProgramChange { deadline_micros: request.deadline_micros, suspect: request.suspect };
    service.update_program(call, &request.program, change).await.map(program)
}

pub async fn reset(
    service: Service,
    call: Call,
    request: v1::ResetProgramRequest,
) -> Result<v1::ResetProgramResponse, Problem> {
    let count = service.reset_program(call, &request.program).await?.count;
    Ok(message!(v1::ResetProgramResponse { count }))
}

pub async fn delete(
    service: Service,
    call: Call,
    request: v1::DeleteProgramRequest,
) -> Result<v1::DeleteProgramResponse, Problem> {
    service.delete_program(call, &request.program).await.map(|()| Default::default())
}

pub async fn examples(
    service: Service,
    call: Call,
    _: v1::ListExamplesRequest,
) -> Result<v1::ListExamplesResponse, Problem> {
    let example = |Example { name, source, trace }| {
        message!(v1::Example { name, source, trace: trace.unwrap_or_default() })
    };
    let examples = service.list_examples(call).await?.examples.into_iter().map(example).collect();
    Ok(message!(v1::ListExamplesResponse { examples }))
}

pub fn paging(after: String, limit: u32) -> Paging {
    Paging { after: given(after), limit: (limit > 0).then(|| size(limit)) }
}

fn constant((name, constant): (String, v1::Constant)) -> Result<(String, Constant), Problem> {
    let constant = match constant.kind {
        Some(Case::Text(text)) => Some(Constant::Text(text)),
        Some(Case::Value(value)) => read_value(&value).map(Constant::Value),
        _ => None,
    };
    Ok((name, required(constant, "Constant.kind")?))
}

fn program(view: ProgramView) -> v1::Program {
    use Direction::{Input, InputOutput, Local, Output, Sensor};
    // The view lists its signals as they are declared, which is the order of the ports.
    let signals = |wanted: &[Direction]| {
        view.signals.iter().filter(|each| wanted.contains(&each.direction)).map(signal).collect()
    };
    message!(v1::Program {
        inputs: signals(&[Input, InputOutput, Sensor]),
        outputs: signals(&[Output, InputOutput]),
        locals: signals(&[Local]),
        id: view.id,
        name: view.name,
        relations: view.relations,
        pure: view.pure,
        state_bits: view.state_bits,
        gates: view.gates,
        sessions: view.sessions,
        deadline_micros: view.deadline_micros,
        suspect: view.suspect,
        warnings: view.warnings.into_iter().map(diagnostic).collect(),
    })
}

fn signal(SignalView { name, direction, ty }: &SignalView) -> v1::Signal {
    let value_type = match ty {
        None => ValueType::Unspecified,
        Some(Type::Boolean) => ValueType::Boolean,
        Some(Type::Integer) => ValueType::Integer,
        Some(Type::Float) => ValueType::Float,
        Some(Type::Double) => ValueType::Double,
        Some(Type::String) => ValueType::String,
    };
    let sensor = *direction == Direction::Sensor;
    message!(v1::Signal { name: name.clone(), value_type: value_type.into(), sensor })
}
