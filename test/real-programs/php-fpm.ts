/** The configuration of PHP-FPM with one pool of www-data, which listens on `php.socket`. */
export const fpmConfig = (...poolSettings) => `[global]
  error_log = @SITE@/log
  [pool]
  user = www-data
  group = www-data
  listen = @SITE@/php.socket
  ${poolSettings.join('\n')}`;
