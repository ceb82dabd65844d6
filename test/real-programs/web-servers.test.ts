// Servers whose workers come and go.
import { expect } from 'vitest';
import { tryPrograms } from './harness';
import { fpmConfig } from './php-fpm';

const GET = 'curl -sf -m 10 --noproxy "*" http://127.0.0.1:8080/';
const PHP_REQUEST =
  'SCRIPT_FILENAME=$PWD/count.php REQUEST_METHOD=GET cgi-fcgi -bind -connect php.socket </dev/null | tail -1';

const withoutWorkers = (site, { pid }) => site.waitFor(`! pgrep -P ${pid}`);

const uwsgi = (title, settings, settle) => ({
  title,
  needs: ['uwsgi-core', 'curl'],
  files: {
    'uwsgi.ini': `[uwsgi]
      master = true
      processes = 2
      http-socket = 127.0.0.1:8080
      lock-engine = ipcsem
      thunder-lock = true
      cache2 = name=pages,items=8
      add-cache-item = pages home=cached
      plugin = router_cache
      route = .* cache:key=home,name=pages
      ${settings}`,
  },
  async start(site) {
    const master = site.launch('uwsgi-core --ini uwsgi.ini');
    await site.waitFor(GET);
    await settle?.(site, master);
  },
  works(site) {
    expect([site.sh(GET), site.sh(GET), site.sh(GET)]).toEqual(['cached', 'cached', 'cached']);
    expect(site.log()).not.toContain('semop');
  },
});

tryPrograms([
  uwsgi('uWSGI', ''),
  uwsgi('uWSGI, idle', 'idle = 1', withoutWorkers),
  {
    title: 'PHP-FPM',
    needs: ['php-fpm8.2', 'cgi-fcgi'],
    user: 'www-data',
    files: {
      'fpm.conf': fpmConfig('pm = ondemand', 'pm.max_children = 2', 'pm.process_idle_timeout = 1'),
      'count.php': `<?php
        $lock = sem_get(ftok(__FILE__, 'l'));
        sem_acquire($lock);
        $store = shm_attach(ftok(__FILE__, 's'));
        $count = shm_has_var($store, 1) ? shm_get_var($store, 1) + 1 : 1;
        shm_put_var($store, 1, $count);
        sem_release($lock);
        $tally = shmop_open(ftok(__FILE__, 't'), 'c', 0644, 16);
        shmop_write($tally, '|', $count - 1);
        $jobs = msg_get_queue(ftok(__FILE__, 'j'));
        msg_send($jobs, 1, 'job');
        echo $count, ' ', shmop_read($tally, 0, $count), ' ', msg_stat_queue($jobs)['msg_qnum'];`,
    },
    async start(site) {
      const master = site.launch('php-fpm8.2 --nodaemonize --fpm-config fpm.conf');
      await site.waitFor('grep "ready to handle" log');
      site.sh(`${PHP_REQUEST}; ${PHP_REQUEST}`);
      await withoutWorkers(site, master);
    },
    works: (site) => expect(site.sh(PHP_REQUEST)).toBe('3 ||| 3'),
  },
  {
    title: 'nginx',
    needs: ['nginx', 'curl'],
    user: 'www-data',
    flags: '--include-folders',
    files: {
      // It makes the folder only when it starts, and needs it for each upload.
      'nginx.conf': `user www-data;
        pid nginx.pid;
        events {}
        http {
          access_log off;
          client_body_temp_path /dev/shm/uploads;
          server {
            listen 127.0.0.1:8080;
            root pages;
            dav_methods PUT;
          }
        }`,
    },
    prepare(site) {
      site.cover('/var/lib/nginx');
      site.sh('install -d -o www-data pages; echo up >pages/index.html');
    },
    async start(site) {
      site.launch('nginx -p $PWD -c nginx.conf -e stderr -g "daemon off;"');
      await site.waitFor(GET);
    },
    works: (site) => expect(site.sh(`echo sent | ${GET}new -T - && ${GET}new`)).toBe('sent'),
  },
  {
    title: 'Gunicorn',
    needs: ['gunicorn', 'curl'],
    flags: '--include-folders',
    files: {
      'gunicorn.conf.py': "bind = '127.0.0.1:8080'; worker_tmp_dir = '/dev/shm/workers'",
      'app.py': `import os
def application(request, respond): respond('200 OK', []); return [b'%d' % os.getpid()]`,
    },
    async start(site) {
      site.sh('mkdir /dev/shm/workers');
      site.launch('gunicorn app');
      await site.waitFor(`${GET} >worker.pid`);
    },
    // A new worker makes its file in the folder.
    async works(site) {
      const old = site.sh('cat worker.pid');
      site.sh(`kill -KILL ${old}`);
      expect(await site.waitFor(GET)).not.toBe(old);
    },
  },
  {
    title: 'Squid',
    program: 'squid',
    needs: ['squid', 'curl'],
    user: 'proxy',
    files: {
      // It refuses every request, so it connects to nothing.
      'squid.conf': `workers 2
        http_port 127.0.0.1:8080
        http_access deny all
        cache_mem 1 MB
        visible_hostname localhost
        dns_nameservers 127.0.0.1
        pinger_enable off
        pid_filename @SITE@/squid.pid
        cache_log /dev/null
        access_log none`,
    },
    prepare: (site) => site.sh('install -d -o proxy /run/squid'),
    async start(site) {
      site.launch('squid --foreground -d 1 -f squid.conf');
      await site.waitFor('test $(grep -c "Accepting HTTP" log) = 2');
    },
    // New workers open every segment by name.
    async works(site) {
      site.sh('kill -KILL $(pgrep -P $(cat squid.pid) -f "squid-[12]")');
      await site.waitFor('test $(grep -c "Accepting HTTP" log) = 4');
      expect(site.sh(`${GET} -w '%{http_code}' || true`)).toMatch(/^40[03]$/);
    },
  },
]);
