import { portableEngine } from '../../config/regex/engines.ts';
import { testPatterns } from './pattern-suite.ts';

testPatterns(portableEngine);
