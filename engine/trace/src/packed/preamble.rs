//! The header of a stream: its version, and the signals of its matrices.

use lockstep_kernel::Type;

use super::cursor::{Cursor, damaged, put_number, put_sized, put_text};
use crate::error::quoted;
use crate::{Error, Interface, Ports, SignalError};

/// No text starts so, in any encoding that is read.
pub(crate) const MARK: &[u8] = b"\x89LSP";
const VERSION: u32 = 1;
/// The bytes before the header's body. The last four give its size.
pub(super) const HEAD_BYTES: usize = 12;
/// By their number in the header.
const TYPES: [Option<Type>; 6] = [
    None,
    Some(Type::Boolean),
    Some(Type::Integer),
    Some(Type::Float),
    Some(Type::Double),
    Some(Type::String),
];

/// What a stream of this program's frames starts with.
pub fn header(interface: &Interface) -> Vec<u8> {
    let mut out = [MARK, &VERSION.to_le_bytes()].concat();
    put_sized(&mut out, |out| {
        for ports in [interface.inputs(), interface.outputs()] {
            put_number(out, ports.len());
            for port in ports.iter() {
                out.push(TYPES.iter().take_while(|&&ty| ty != port.ty).count() as u8);
                put_text(out, &port.name);
            }
        }
    });
    out
}

/// Checks what is known before the size of the header can be trusted.
pub(super) fn check_head(head: &[u8]) -> Result<(), Error> {
    let mut cursor = Cursor(head);
    if cursor.take(MARK.len())? != MARK {
        return Err(damaged("it does not start with the bytes 89 4C 53 50"));
    }
    match cursor.number()? {
        VERSION => Ok(()),
        version => Err(Error::malformed(format!(
            "the packed data has version {version}, and this release reads version {VERSION}"
        ))),
    }
}

/// The signals that a whole header lists.
pub(super) fn read(bytes: &[u8]) -> Result<Interface, Error> {
    let mut cursor = Cursor(&bytes[HEAD_BYTES..]);
    let mut side = || -> Result<Vec<_>, Error> {
        let signals = (0..cursor.number()?).map(|_| {
            let ty = TYPES.get(usize::from(cursor.byte()?));
            Ok((cursor.text()?.to_owned(), *ty.ok_or_else(|| damaged("a type is not known"))?))
        });
        signals.collect()
    };
    let listed = Interface::new(side()?, side()?);
    cursor.finish().map(|()| listed)
}

/// Bits go by place, so a stream must list the program's signals exactly.
pub(super) fn check_same(listed: &Ports, wanted: &Ports) -> Result<(), Error> {
    let describe = |ports: &Ports, place: usize| match ports.get(place) {
        Some(port) => format!("{} ({})", quoted(&port.name), port.ty.map_or("pure", Type::name)),
        None => "missing".to_owned(),
    };
    let differs = |&place: &usize| {
        let [a, b] =
            [listed, wanted].map(|ports| ports.get(place).map(|port| (&port.name, port.ty)));
        a != b
    };
    match (0..listed.len().max(wanted.len())).find(differs) {
        None => Ok(()),
        Some(place) => Err(SignalError::Unknown(format!(
            "the packed data is for another program: {} {place} is {} there, and {} here",
            wanted.role(),
            describe(listed, place),
            describe(wanted, place),
        ))
        .into()),
    }
}
