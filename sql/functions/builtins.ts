/** Importing this fills the table of functions. */
import './aggregates/basic.ts';
import './aggregates/bitmaps.ts';
import './aggregates/moments.ts';
import './aggregates/ordered.ts';
import './aggregates/windows.ts';
import './cast.ts';
import './collections/arrays.ts';
import './collections/generators.ts';
import './collections/higher-order.ts';
import './collections/maps.ts';
import './collections/sequence.ts';
import './collections/structs.ts';
import './datetime/index.ts';
import './documents/index.ts';
import './numbers/bitwise.ts';
import './numbers/math.ts';
import './numbers/random.ts';
import './numbers/rounding.ts';
import './operators/arithmetic.ts';
import './operators/conditionals.ts';
import './operators/predicates.ts';
import './session.ts';
import './strings/index.ts';

export { nativeFunction } from './table.ts';
