//! A recursive-descent parser for the PTX that LLVM and nvcc emit.

use super::Error;
use super::lexer::{Token, tokenise};
use super::syntax::*;

type Parsed<T> = Result<T, Error>;

/// Scopes and operand lists are parsed by recursion, which must not exhaust the stack.
const MAX_NESTING: u32 = 64;
/// Larger alignments would pad a state space beyond its size.
const MAX_ALIGNMENT: u32 = 1 << 15;

pub fn parse(source: &str) -> Parsed<Module<'_>> {
    Parser {
        tokens: tokenise(source)?,
        position: 0,
        nesting: 0,
    }
    .module()
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, u32)>,
    position: usize,
    nesting: u32,
}

fn storage(directive: &str) -> Option<Storage> {
    Some(match directive {
        "reg" => Storage::Register,
        "param" => Storage::Param,
        "local" => Storage::Local,
        "shared" => Storage::Shared,
        "global" => Storage::Global,
        "const" => Storage::Const,
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.position].0
    }

    fn line(&self) -> u32 {
        self.tokens[self.position].1
    }

    fn advance(&mut self) {
        self.position = (self.position + 1).min(self.tokens.len() - 1);
    }

    fn unexpected<T>(&self, wanted: &str) -> Parsed<T> {
        let message = format!("expected {wanted}, found {:?}", self.peek());
        Err(Error::new(self.line(), message))
    }

    fn take(&mut self, token: Token) -> bool {
        let found = self.peek() == token;
        if found {
            self.advance();
        }
        found
    }

    fn mark(&mut self, mark: char) -> bool {
        self.take(Token::Mark(mark))
    }

    fn directive(&mut self, name: &str) -> bool {
        self.take(Token::Directive(name))
    }

    fn expect(&mut self, mark: char) -> Parsed<()> {
        if self.mark(mark) {
            Ok(())
        } else {
            self.unexpected(&format!("`{mark}`"))
        }
    }

    fn word(&mut self) -> Parsed<&'a str> {
        let Token::Word(word) = self.peek() else {
            return self.unexpected("a name");
        };
        self.advance();
        Ok(word)
    }

    fn number(&mut self) -> Parsed<Number> {
        let negative = self.mark('-');
        let Token::Number(number) = self.peek() else {
            return self.unexpected("a number");
        };
        self.advance();
        Ok(if negative { number.negated() } else { number })
    }

    fn integer<T: TryFrom<u64>>(&mut self) -> Parsed<T> {
        let line = self.line();
        let integer = match self.number()? {
            Number::Integer(value) => value.try_into().ok(),
            _ => None,
        };
        integer.ok_or_else(|| Error::new(line, "expected an integer in range"))
    }

    fn separated<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.mark(',') {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn closed_by<T>(
        &mut self,
        close: char,
        item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        if self.mark(close) {
            return Ok(Vec::new());
        }
        let items = self.separated(item)?;
        self.expect(close)?;
        Ok(items)
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            return Err(Error::new(self.line(), "brackets are nested too deeply"));
        }
        self.nesting += 1;
        let parsed = inner(self);
        self.nesting -= 1;
        parsed
    }

    fn skip_past(&mut self, mark: char) -> Parsed<()> {
        while !matches!(self.peek(), Token::End) && self.peek() != Token::Mark(mark) {
            self.advance();
        }
        self.expect(mark)
    }

    /// Skips debug information or an optimiser hint, if one comes next.
    fn skip_annotation(&mut self) -> Parsed<bool> {
        let line = self.line();
        match self.peek() {
            Token::Directive("file" | "loc") => {
                while self.line() == line && self.peek() != Token::End {
                    self.advance();
                }
            }
            Token::Directive("section") => self.skip_past('}')?,
            Token::Directive("pragma") => self.skip_past(';')?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn module(&mut self) -> Parsed<Module<'a>> {
        if !self.directive("version") {
            return self.unexpected("`.version`");
        }
        self.number()?;
        let mut module = Module::default();
        while self.peek() != Token::End {
            if self.skip_annotation()? || self.directive("visible") || self.directive("weak") {
                continue;
            }
            let external = self.directive("extern");
            if self.directive("target") {
                self.separated(Self::word)?;
            } else if self.directive("address_size") {
                if !self.take(Token::Number(Number::Integer(64))) {
                    return self.unexpected("64-bit addresses");
                }
            } else if self.directive("entry") {
                module.functions.extend(self.function(true)?);
            } else if self.directive("func") {
                module.functions.extend(self.function(false)?);
            } else {
                module.variables.extend(self.declaration(external)?);
            }
        }
        Ok(module)
    }

    /// Parses a definition, or passes over a forward declaration.
    fn function(&mut self, is_kernel: bool) -> Parsed<Option<Function<'a>>> {
        let line = self.line();
        let (results, name, parameters) = (self.parameters()?, self.word()?, self.parameters()?);
        let (mut max_block, mut required_block) = (None, None);
        while !self.mark('{') {
            if self.mark(';') {
                return Ok(None);
            } else if self.directive("maxntid") {
                max_block = Some(self.extent()?);
            } else if self.directive("reqntid") {
                required_block = Some(self.extent()?);
            } else if self.directive("minnctapersm") || self.directive("maxnreg") {
                self.integer::<u32>()?;
            } else if !self.directive("noreturn") && !self.skip_annotation()? {
                return self.unexpected("a function body");
            }
        }
        let body = self.scope()?;
        Ok(Some(Function {
            name,
            line,
            is_kernel,
            results,
            parameters,
            max_block,
            required_block,
            body,
        }))
    }

    fn extent(&mut self) -> Parsed<[u32; 3]> {
        let sides = self.separated(Self::integer)?;
        Ok([0, 1, 2].map(|axis| sides.get(axis).copied().unwrap_or(1)))
    }

    fn parameters(&mut self) -> Parsed<Vec<Variable<'a>>> {
        if !self.mark('(') {
            return Ok(Vec::new());
        }
        self.closed_by(')', |parser| {
            if parser.peek() != Token::Directive("param") {
                return parser.unexpected("`.param`");
            }
            let attributes = parser.attributes(false)?;
            parser.declarator(attributes)
        })
    }

    fn declaration(&mut self, external: bool) -> Parsed<Vec<Variable<'a>>> {
        let attributes = self.attributes(external)?;
        self.closed_by(';', |parser| parser.declarator(attributes.clone()))
    }

    /// Parses what comes before a variable's name, and returns a nameless scalar.
    fn attributes(&mut self, external: bool) -> Parsed<Variable<'a>> {
        let line = self.line();
        let (mut space, mut element, mut alignment) = (None, None, 1);
        while let Token::Directive(directive) = self.peek() {
            if self.directive("align") {
                alignment = self.integer::<u32>()?;
                if !alignment.is_power_of_two() || alignment > MAX_ALIGNMENT {
                    return Err(Error::new(
                        line,
                        format!("cannot align to {alignment} bytes"),
                    ));
                }
            } else if self.directive("ptr") {
                // What follows describes the memory pointed to, for the optimiser.
                let _ = ["global", "shared", "const", "local"].map(|space| self.directive(space));
                if self.directive("align") {
                    self.integer::<u32>()?;
                }
            } else if space.is_none() && storage(directive).is_some() {
                space = storage(directive);
                self.advance();
            } else if element.is_none() && Type::named(directive).is_some() {
                element = Type::named(directive);
                self.advance();
            } else {
                return Err(Error::new(
                    line,
                    format!("unknown directive `.{directive}`"),
                ));
            }
        }
        let (Some(storage), Some(element)) = (space, element) else {
            return self.unexpected("a state space and a type");
        };
        let bytes = element.bytes() as u32;
        Ok(Variable {
            name: "",
            line,
            storage,
            external,
            element,
            alignment: bytes.max(alignment),
            bytes,
            range: None,
            initialiser: Vec::new(),
        })
    }

    fn declarator(&mut self, mut variable: Variable<'a>) -> Parsed<Variable<'a>> {
        variable.name = self.word()?;
        if self.mark('<') {
            variable.range = Some(self.integer()?);
            self.expect('>')?;
        }
        while self.mark('[') {
            let length = self.closed_by(']', Self::integer)?.pop().unwrap_or(0);
            let bytes = variable.bytes.checked_mul(length);
            variable.bytes = bytes.ok_or_else(|| Error::new(variable.line, "array too large"))?;
        }
        if self.mark('=') {
            variable.initialiser = if self.mark('{') {
                self.closed_by('}', Self::initialiser)?
            } else {
                vec![self.initialiser()?]
            };
            if variable.bytes == 0 {
                variable.bytes = (variable.initialiser.len() * variable.element.bytes()) as u32;
            }
        }
        Ok(variable)
    }

    fn initialiser(&mut self) -> Parsed<Initialiser<'a>> {
        if let Token::Word(_) = self.peek() {
            return self.symbol_address(u64::MAX);
        }
        match self.number()? {
            Number::Integer(mask) if mask != 0 && self.mark('(') => {
                let address = self.symbol_address(mask)?;
                self.expect(')')?;
                Ok(address)
            }
            number => Ok(Initialiser::Number(number)),
        }
    }

    fn symbol_address(&mut self, mask: u64) -> Parsed<Initialiser<'a>> {
        let mut name = self.word()?;
        if name == "generic" && self.mark('(') {
            name = self.word()?;
            self.expect(')')?;
        }
        Ok(Initialiser::Address {
            name,
            offset: self.offset()?,
            mask,
        })
    }

    fn offset(&mut self) -> Parsed<u64> {
        if self.mark('+') || self.peek() == Token::Mark('-') {
            self.integer()
        } else {
            Ok(0)
        }
    }

    /// Parses statements up to and including the closing brace.
    fn scope(&mut self) -> Parsed<Vec<Statement<'a>>> {
        let mut statements = Vec::new();
        let mut used_bytes = None;
        while !self.mark('}') {
            if self.directive("pragma") {
                used_bytes = self.pragma()?.or(used_bytes);
                continue;
            }
            if self.skip_annotation()? || self.mark(';') {
                continue;
            }
            if self.mark('{') {
                statements.push(Statement::Scope(self.nested(Self::scope)?));
            } else if let Token::Directive(_) = self.peek() {
                let external = self.directive("extern");
                statements.extend(
                    self.declaration(external)?
                        .into_iter()
                        .map(Statement::Variable),
                );
            } else {
                statements.push(self.label_or_instruction(used_bytes.take())?);
            }
        }
        Ok(statements)
    }

    /// Parses a pragma's strings, and gives the mask of a `used_bytes_mask` among them.
    fn pragma(&mut self) -> Parsed<Option<u32>> {
        let mut used_bytes = None;
        while let Token::Text(text) = self.peek() {
            if let Some(mask) = text.strip_prefix("used_bytes_mask ") {
                let Some(Number::Integer(mask)) = super::lexer::number(mask.trim()) else {
                    return self.unexpected("a mask of bytes");
                };
                used_bytes = Some(mask as u32);
            }
            self.advance();
            self.mark(',');
        }
        self.expect(';')?;
        Ok(used_bytes)
    }

    fn label_or_instruction(&mut self, used_bytes: Option<u32>) -> Parsed<Statement<'a>> {
        let line = self.line();
        let guard = if self.mark('@') {
            Some(self.operand()?)
        } else {
            None
        };
        let word = self.word()?;
        if guard.is_some() || !self.mark(':') {
            let operands = self.closed_by(';', Self::operand)?;
            return Ok(Statement::Instruction(Instruction {
                line,
                guard,
                opcode: word,
                operands,
                used_bytes,
            }));
        }
        if self.directive("branchtargets") {
            return Ok(Statement::BranchTargets(
                word,
                self.closed_by(';', Self::word)?,
            ));
        }
        if self.directive("callprototype") {
            // A call's arguments are checked against the function that it reaches.
            self.skip_past(';')?;
        }
        Ok(Statement::Label(word))
    }

    fn operand_list(&mut self, close: char) -> Parsed<Vec<Operand<'a>>> {
        self.nested(|parser| parser.closed_by(close, Self::operand))
    }

    fn operand(&mut self) -> Parsed<Operand<'a>> {
        if self.mark('!') {
            return Ok(Operand::Not(self.word()?));
        }
        if self.mark('{') {
            return Ok(Operand::Vector(self.operand_list('}')?));
        }
        if self.mark('(') {
            return Ok(Operand::List(self.operand_list(')')?));
        }
        if self.mark('[') {
            let address = match self.peek() {
                Token::Word(_) => match (self.word()?, self.mark(',')) {
                    (texture, true) => {
                        Operand::Texel(texture, Box::new(self.nested(Self::operand)?))
                    }
                    (name, false) => Operand::Address(Some(name), self.offset()?),
                },
                _ => Operand::Address(None, self.integer()?),
            };
            self.expect(']')?;
            return Ok(address);
        }
        if !matches!(self.peek(), Token::Word(_)) {
            return Ok(Operand::Number(self.number()?));
        }
        let name = self.word()?;
        if self.mark('|') {
            let pair = [Operand::Name(name), Operand::Name(self.word()?)];
            return Ok(Operand::Pair(Box::new(pair)));
        }
        Ok(match self.offset()? {
            0 => Operand::Name(name),
            offset => Operand::Offset(name, offset),
        })
    }
}
