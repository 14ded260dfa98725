import Gio from 'gi://Gio';

export function addAction(
  owner: Pick<Gio.ActionMap, 'add_action'>,
  name: string,
  activate: () => void,
): Gio.SimpleAction {
  const action = new Gio.SimpleAction({ name });
  action.connect('activate', activate);
  owner.add_action(action);
  return action;
}
