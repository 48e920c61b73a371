import { render } from 'preact';

import { App } from './app.tsx';
import { followLinks } from './lib/location.ts';
import { applyTheme } from './shell/theme.tsx';
import './styles/base.css';
import './styles/shell.css';
import './styles/status.css';
import './styles/builds.css';
import './styles/tracing.css';

applyTheme();
followLinks();
render(<App />, document.body);
