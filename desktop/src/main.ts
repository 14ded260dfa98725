import Gettext from 'gettext';
import System from 'system';
import { Application } from './application.js';
import { dataPath } from './install.js';

Gettext.bindtextdomain('clpr-monitor', dataPath('locale'));
Gettext.textdomain('clpr-monitor');

System.exit(new Application().run([System.programInvocationName, ...System.programArgs]));
