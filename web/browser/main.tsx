import 'uplot/dist/uPlot.min.css';
import './styles/base.css';
import './styles/layout.css';
import './styles/parts.css';
import './styles/figures.css';
import './styles/cluster.css';
import { render } from 'preact';
import type { Mount } from '../mount.ts';
import { ApplicationPages } from './application/application.tsx';
import { ClusterPages } from './cluster/cluster.tsx';
import { ComparisonPage } from './history/comparison.tsx';
import { ListingPage } from './history/listing.tsx';
import { followLinks, pathBelow, useLocation } from './navigation.ts';
import { Frame } from './parts/frame.tsx';

const mount: Mount = JSON.parse(document.body.dataset.mount as string);

function Pages() {
  useLocation();
  if (mount.site === 'application') return <ApplicationPages root={mount.root} />;
  if (mount.site === 'cluster') return <ClusterPages />;
  const isComparison = pathBelow('') === 'compare';
  return (
    <Frame title={isComparison ? 'Two runs' : 'History'} home={{ label: 'History', href: './' }}>
      {isComparison ? <ComparisonPage /> : <ListingPage />}
    </Frame>
  );
}

followLinks((path) => {
  if (mount.site === 'application') return `${path.replace('?', '/?')}/`.startsWith(mount.root);
  return mount.site === 'cluster' ? /^(cluster|\?|$)/.test(path) : !path.startsWith('history/');
});
render(<Pages />, document.body.appendChild(document.createElement('div')));
