//! Data, signal and delay expressions (Primer, §7.4).

use lockstep_kernel::{
    BinaryOperator, MAX_STRING_BYTES, Span, Type, UnaryOperator, Value, recurse,
};

use super::{Failed, Parse, Parser};
use crate::ast::{Delay, Expression, ExpressionKind, OPERATORS};
use crate::code;
use crate::lexer::Kind;
use crate::limits::MAX_EXPRESSION_DEPTH;

const NOT_PRECEDENCE: u8 = 3;
const NEGATE_PRECEDENCE: u8 = 7;

impl<'a> Parser<'a, '_> {
    pub(super) fn expression(&mut self) -> Parse<Expression<'a>> {
        self.tighter_than(0)
    }

    /// The delay after the keyword that was just taken.
    pub(super) fn delay(&mut self) -> Parse<Delay<'a>> {
        let start = self.tokens[self.next - 1].span;
        let immediate = self.eat("immediate");
        let (mut count, mut event) = (None, self.expression()?);
        // A name before `:=` starts a statement that lacks its `;`.
        let at_signal = self.peek().kind == Kind::Name && self.ahead(1).text != ":=";
        if at_signal || self.at("[") || self.at("pre") {
            count = Some(std::mem::replace(&mut event, self.operand()?));
            if self.at("and") || self.at("or") {
                self.unexpected("the end of the delay")
                    .hint("after a count, write the signal expression between `[` and `]`");
                return Err(Failed);
            }
        }
        let span = self.since(start);
        if immediate && count.is_some() {
            self.report.error(code::SYNTAX, span, "a delay cannot be both immediate and counted");
        }
        Ok(Delay { immediate, count, event, span })
    }

    fn tighter_than(&mut self, precedence: u8) -> Parse<Expression<'a>> {
        if self.expression_depth == MAX_EXPRESSION_DEPTH {
            return Err(self.too_deep(self.peek().span));
        }
        self.expression_depth += 1;
        let expression = recurse(|| self.operations(precedence));
        self.expression_depth -= 1;
        expression
    }

    fn operations(&mut self, floor: u8) -> Parse<Expression<'a>> {
        let start = self.peek().span;
        let mut left = self.operand()?;
        while let Some(&(text, operator, precedence)) =
            OPERATORS.iter().find(|entry| entry.2 > floor && self.at(entry.0))
        {
            let chains = matches!(operator, BinaryOperator::And | BinaryOperator::Or);
            let mut operands = vec![left];
            while (chains || operands.len() == 1) && self.eat(text) {
                operands.push(self.tighter_than(precedence)?);
            }
            left = self.node(ExpressionKind::Binary(operator, operands), start)?;
        }
        Ok(left)
    }

    fn operand(&mut self) -> Parse<Expression<'a>> {
        let start = self.peek().span;
        let kind = if let Some(value) = self.literal() {
            ExpressionKind::Literal(value)
        } else if self.peek().kind == Kind::Name {
            let name = self.name("a name")?;
            match self.at("(") {
                true => ExpressionKind::Call(name, self.arguments(Parser::expression)?),
                false => ExpressionKind::Name(name),
            }
        } else if self.eat("?") {
            ExpressionKind::Value(self.name("a signal")?)
        } else if self.eat("??") {
            ExpressionKind::TrapValue(self.name("a trap")?)
        } else if self.eat("not") {
            ExpressionKind::Unary(UnaryOperator::Not, self.tighter_than(NOT_PRECEDENCE)?.into())
        } else if self.eat("-") {
            let operand = self.tighter_than(NEGATE_PRECEDENCE)?;
            ExpressionKind::Unary(UnaryOperator::Negate, operand.into())
        } else if self.eat("pre") {
            self.expect("(")?;
            let operand = self.enclosed(")")?;
            match operand.kind {
                ExpressionKind::Value(signal) => ExpressionKind::PreValue(signal),
                _ => ExpressionKind::Pre(operand.into()),
            }
        } else if self.eat("(") {
            return self.enclosed(")");
        } else if self.eat("[") {
            return self.enclosed("]");
        } else {
            self.unexpected("an expression");
            return Err(Failed);
        };
        self.node(kind, start)
    }

    fn enclosed(&mut self, closer: &str) -> Parse<Expression<'a>> {
        let expression = self.expression()?;
        self.expect(closer)?;
        Ok(expression)
    }

    fn node(&mut self, kind: ExpressionKind<'a>, start: Span) -> Parse<Expression<'a>> {
        let deepest = |all: &[Expression]| all.iter().map(|it| it.depth).max().unwrap_or(0);
        let depth = match &kind {
            ExpressionKind::Pre(operand) | ExpressionKind::Unary(_, operand) => operand.depth + 1,
            ExpressionKind::Call(_, arguments) => deepest(arguments) + 1,
            ExpressionKind::Binary(_, operands) => {
                deepest(operands) + operands.len().next_power_of_two().ilog2() as usize
            }
            _ => 1,
        };
        let span = self.since(start);
        if depth > MAX_EXPRESSION_DEPTH {
            return Err(self.too_deep(span));
        }
        Ok(Expression { kind, span, depth })
    }

    fn too_deep(&mut self, span: Span) -> Failed {
        let message = format!("this expression nests more than {MAX_EXPRESSION_DEPTH} deep");
        self.report.error(code::TOO_DEEP, span, message).hint("compute a part of it separately");
        Failed
    }

    /// A literal, if one comes next. A `-` belongs to a number, so that the least integer has one.
    pub(super) fn literal(&mut self) -> Option<Value> {
        let start = self.peek().span;
        let negative = self.at("-") && self.ahead(1).kind == Kind::Number;
        let token = self.ahead(usize::from(negative));
        let value = match token.kind {
            Kind::Number => number(token.text, negative),
            Kind::String => string(token.text),
            _ => Ok(Value::Boolean(token.text.parse().ok()?)),
        };
        self.next += 1 + usize::from(negative);
        Some(value.unwrap_or_else(|message| {
            self.report.error(code::BAD_LITERAL, self.since(start), message);
            Type::Integer.zero()
        }))
    }
}

fn number(text: &str, negative: bool) -> Result<Value, String> {
    let signed = format!("{}{text}", if negative { "-" } else { "" });
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        let out_of_range = |_| format!("an integer lies between {} and {}", i32::MIN, i32::MAX);
        return signed.parse().map(Value::Integer).map_err(out_of_range);
    }
    let parsed = match signed.strip_suffix(['f', 'F']) {
        Some(digits) => digits.parse().map(|x: f32| (x.is_finite(), Value::Float(x))),
        None => signed.parse().map(|x: f64| (x.is_finite(), Value::Double(x))),
    };
    match parsed {
        Ok((true, value)) => Ok(value),
        Ok((false, value)) => Err(format!("this number is too large for a {}", value.ty())),
        Err(_) => Err("a number is written like `12`, `1.5`, `1.5e3` or `1.5f`".to_owned()),
    }
}

fn string(quoted: &str) -> Result<Value, String> {
    let text = quoted[1..quoted.len() - 1].replace("\"\"", "\"");
    if text.len() > MAX_STRING_BYTES {
        return Err(format!("this string is longer than {MAX_STRING_BYTES} bytes"));
    }
    Ok(Value::String(text.into()))
}
