//! Jumps whose target differs from lane to lane: indexed branches, calls and returns.

use super::warp::Turn;
use crate::Status;
use crate::fault::{Fault, Step};
use crate::lanes::{Mask, Register, WARP, each, select};
use crate::program::{Call, FUNCTION_ADDRESSES, Operation, Pc};
use std::ops::Range;

impl Turn<'_, '_> {
    /// Visits the active lanes in groups that hold the same value in a register.
    fn for_each_value(
        &mut self,
        register: Register,
        visit: impl Fn(&mut Self, u64, Mask) -> Step,
    ) -> Step {
        let values = self.warp.registers.all(register);
        let mut remaining = self.site.lanes;
        while let Some(leader) = each(remaining).next() {
            let group = select(remaining, |lane| values[lane] == values[leader]);
            visit(self, values[leader], group)?;
            remaining &= !group;
        }
        Ok(())
    }

    pub fn branch_indexed(&mut self, index: Register, targets: &[Pc]) -> Step {
        self.for_each_value(index, |turn, index, lanes| {
            let missing = || {
                Fault::new(
                    Status::InvalidPc,
                    lanes,
                    format!("no branch target {index}"),
                )
            };
            turn.warp
                .paths
                .resume(*targets.get(index as usize).ok_or_else(missing)?, lanes);
            Ok(())
        })
    }

    pub fn call(&mut self, call: &Call, pc: Pc) -> Step {
        let functions = &self.machine.launch.kernel.functions;
        self.for_each_value(call.callee, |turn, address, lanes| {
            let function = functions
                .get(address.wrapping_sub(FUNCTION_ADDRESSES) as usize)
                .filter(|function| {
                    same_sizes(&call.arguments, &function.parameters)
                        && same_sizes(&call.results, &function.results)
                });
            let Some(function) = function else {
                let message = format!("no function with these parameters at {address:#x}");
                return Err(Fault::new(Status::InvalidPc, lanes, message));
            };
            let registers = &mut turn.warp.registers;
            let inside = select(lanes, |lane| {
                registers.low(function.return_address)[lane] != 0
            });
            if inside != 0 {
                return Err(Fault::new(
                    Status::NotSupported,
                    inside,
                    "recursion is not emulated",
                ));
            }
            registers.blend(function.return_address, 0, &[pc + 1; WARP], lanes);
            turn.pass(&call.arguments, &function.parameters, lanes)?;
            turn.warp.paths.resume(function.entry, lanes);
            Ok(())
        })
    }

    pub fn leave_function(&mut self, function: usize) -> Step {
        let kernel = &self.machine.launch.kernel;
        let function = &kernel.functions[function];
        self.for_each_value(function.return_address, |turn, address, lanes| {
            let Operation::Call(call) = &kernel.code[address as usize - 1].operation else {
                unreachable!("a return address follows a call");
            };
            turn.pass(&function.results, &call.results, lanes)?;
            turn.warp
                .registers
                .blend(function.return_address, 0, &[0; WARP], lanes);
            turn.warp.paths.resume(address as Pc, lanes);
            Ok(())
        })
    }
}

fn same_sizes(a: &[Range<u32>], b: &[Range<u32>]) -> bool {
    a.iter().map(Range::len).eq(b.iter().map(Range::len))
}
