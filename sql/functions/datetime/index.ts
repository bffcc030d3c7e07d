import './arithmetic.ts';
import './conversions.ts';
import './fields.ts';
import './making.ts';
import './truncation.ts';
import './windows.ts';
