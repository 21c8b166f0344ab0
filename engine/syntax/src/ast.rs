//! Modules as they are written. Old spellings are already replaced by today's.

use lockstep_kernel::{BinaryOperator, Span, UnaryOperator, Value};

/// One occurrence of a name. A declaration is identified by the occurrence that declares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct NameId(pub u32);

impl NameId {
    /// The implicit declaration of `tick`.
    pub const TICK: NameId = NameId(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
    pub id: NameId,
}

/// Names of different spaces never clash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Space {
    Type,
    /// Constants and variables.
    Data,
    Function,
    Procedure,
    Task,
    /// Signals and sensors.
    Signal,
    /// The traps that can be exited.
    Trap,
    /// The traps whose handlers we are in.
    Handled,
}

impl Space {
    pub fn noun(self) -> &'static str {
        match self {
            Space::Type => "type",
            Space::Data => "variable or constant",
            Space::Function => "function",
            Space::Procedure => "procedure",
            Space::Task => "task",
            Space::Signal => "signal",
            Space::Trap | Space::Handled => "trap",
        }
    }
}

pub(crate) struct Module<'a> {
    pub name: Name<'a>,
    pub declarations: Vec<Declaration<'a>>,
    pub body: Statement<'a>,
    /// The modules that its `run` statements name.
    pub runs: Vec<Name<'a>>,
    pub interface_tokens: usize,
    pub tokens: usize,
}

pub(crate) enum Declaration<'a> {
    Type(Name<'a>),
    Constant(DataDeclaration<'a>),
    /// A function, a procedure or a task.
    Routine(Space, Signature<'a>),
    Signal(Direction, SignalDeclaration<'a>),
    Relation {
        signals: Vec<Name<'a>>,
        is_implication: bool,
        span: Span,
    },
}

/// Of a constant or a variable.
pub(crate) struct DataDeclaration<'a> {
    pub name: Name<'a>,
    pub value: Option<Expression<'a>>,
    pub ty: Name<'a>,
}

pub(crate) struct Signature<'a> {
    pub name: Name<'a>,
    pub references: Vec<Name<'a>>,
    pub values: Vec<Name<'a>>,
    pub result: Option<Name<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Input,
    Output,
    InputOutput,
    Return,
    Sensor,
    Local,
}

/// Of a signal, a sensor or a trap.
pub(crate) struct SignalDeclaration<'a> {
    pub name: Name<'a>,
    pub initial: Option<Expression<'a>>,
    pub ty: Option<Name<'a>>,
    pub combine: Option<Function<'a>>,
}

#[derive(Clone, Copy)]
pub(crate) enum Function<'a> {
    Named(Name<'a>),
    Operator(Operator, Span),
}

/// `Binary(Subtract)` stands for both meanings of `-`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operator {
    Not,
    Binary(BinaryOperator),
}

/// Data and signal expressions have one grammar, as only names tell `if S` from `if X`.
pub(crate) struct Expression<'a> {
    pub kind: ExpressionKind<'a>,
    pub span: Span,
    pub depth: usize,
}

pub(crate) enum ExpressionKind<'a> {
    Literal(Value),
    Name(Name<'a>),
    /// `?S`
    Value(Name<'a>),
    /// `pre(?S)`
    PreValue(Name<'a>),
    /// `??T`
    TrapValue(Name<'a>),
    Pre(Box<Expression<'a>>),
    Call(Name<'a>, Vec<Expression<'a>>),
    Unary(UnaryOperator, Box<Expression<'a>>),
    /// Two operands, or more for `and` and `or`.
    Binary(BinaryOperator, Vec<Expression<'a>>),
}

impl<'a> Expression<'a> {
    pub fn reads_signal(&self) -> bool {
        match &self.kind {
            ExpressionKind::Value(_) | ExpressionKind::PreValue(_) => true,
            ExpressionKind::Unary(_, operand) => operand.reads_signal(),
            ExpressionKind::Call(_, operands) | ExpressionKind::Binary(_, operands) => {
                operands.iter().any(Expression::reads_signal)
            }
            _ => false,
        }
    }

    /// The leftmost operand under `not`, `and` and `or`.
    pub fn first_condition(&self) -> &ExpressionKind<'a> {
        match &self.kind {
            ExpressionKind::Unary(UnaryOperator::Not, operand) => operand.first_condition(),
            ExpressionKind::Binary(BinaryOperator::And | BinaryOperator::Or, operands) => {
                operands[0].first_condition()
            }
            other => other,
        }
    }
}

pub(crate) struct Delay<'a> {
    pub immediate: bool,
    pub count: Option<Expression<'a>>,
    pub event: Expression<'a>,
    /// With the keyword before it.
    pub span: Span,
}

/// One alternative of a statement: what selects it, and what it then runs.
pub(crate) struct Case<'a, Guard> {
    pub guard: Guard,
    pub body: Option<Statement<'a>>,
}

/// Of a procedure or a task.
pub(crate) struct Call<'a> {
    pub name: Name<'a>,
    pub references: Vec<Name<'a>>,
    pub values: Vec<Expression<'a>>,
    pub span: Span,
}

pub(crate) struct Exec<'a> {
    pub call: Call<'a>,
    pub signal: Name<'a>,
}

pub(crate) struct Renaming<'a> {
    pub space: Space,
    pub actual: Actual<'a>,
    pub formal: Name<'a>,
}

pub(crate) enum Actual<'a> {
    Name(Name<'a>),
    Literal(Value, Span),
    Operator(Operator, Span),
}

pub(crate) struct Statement<'a> {
    pub kind: Box<StatementKind<'a>>,
    pub span: Span,
}

pub(crate) enum StatementKind<'a> {
    Nothing,
    Pause,
    Halt,
    Emit(Name<'a>, Option<Expression<'a>>),
    Sustain(Name<'a>, Option<Expression<'a>>),
    Exit(Name<'a>, Option<Expression<'a>>),
    Assign(Name<'a>, Expression<'a>),
    Call(Call<'a>),
    Exec(Vec<Case<'a, Exec<'a>>>),
    Sequence(Vec<Statement<'a>>),
    Parallel(Vec<Statement<'a>>),
    /// `present`, or `if`, whose conditions may be on data or on signals.
    Branch {
        is_if: bool,
        cases: Vec<Case<'a, Expression<'a>>>,
        otherwise: Option<Statement<'a>>,
    },
    Loop(Statement<'a>),
    Repeat {
        positive: bool,
        count: Expression<'a>,
        body: Statement<'a>,
    },
    Await(Vec<Case<'a, Delay<'a>>>),
    Abort {
        weak: bool,
        body: Statement<'a>,
        cases: Vec<Case<'a, Delay<'a>>>,
    },
    Upto(Statement<'a>, Box<Delay<'a>>),
    LoopEach(Statement<'a>, Box<Delay<'a>>),
    Every(Statement<'a>, Box<Delay<'a>>),
    Suspend(Statement<'a>, Box<Delay<'a>>),
    Trap {
        traps: Vec<SignalDeclaration<'a>>,
        body: Statement<'a>,
        handlers: Vec<(Expression<'a>, Statement<'a>)>,
    },
    Signal(Vec<SignalDeclaration<'a>>, Statement<'a>),
    Var(Vec<DataDeclaration<'a>>, Statement<'a>),
    Run(Name<'a>, Vec<Renaming<'a>>),
}

/// The binary operators, with their precedence (Primer, §7.4.1). `not` lies between `and` and the
/// comparisons.
pub(crate) const OPERATORS: [(&str, BinaryOperator, u8); 13] = [
    ("or", BinaryOperator::Or, 1),
    ("and", BinaryOperator::And, 2),
    ("=", BinaryOperator::Equal, 4),
    ("<>", BinaryOperator::NotEqual, 4),
    ("<", BinaryOperator::Less, 4),
    ("<=", BinaryOperator::LessOrEqual, 4),
    (">", BinaryOperator::Greater, 4),
    (">=", BinaryOperator::GreaterOrEqual, 4),
    ("+", BinaryOperator::Add, 5),
    ("-", BinaryOperator::Subtract, 5),
    ("*", BinaryOperator::Multiply, 6),
    ("/", BinaryOperator::Divide, 6),
    ("mod", BinaryOperator::Modulo, 6),
];

impl Operator {
    pub fn spelling(self) -> &'static str {
        let entry = OPERATORS.iter().find(|entry| Operator::Binary(entry.1) == self);
        entry.map_or("not", |entry| entry.0)
    }

    /// What the operator means when it is given one operand.
    pub fn as_unary(self) -> Option<UnaryOperator> {
        match self {
            Operator::Not => Some(UnaryOperator::Not),
            Operator::Binary(BinaryOperator::Subtract) => Some(UnaryOperator::Negate),
            Operator::Binary(_) => None,
        }
    }
}
