import './csv.ts';
import './json.ts';
import './xml.ts';
