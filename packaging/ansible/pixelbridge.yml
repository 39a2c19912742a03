# Installs or upgrades the package, a few controllers at a time, and stops at an unhealthy one. See docs/ansible.md.
- name: Choose each controller's package, before any is changed
  hosts: all
  gather_facts: false
  any_errors_fatal: true
  vars:
    dist: "{{ [lookup('env', 'PWD'), packages | default(playbook_dir + '/../../dist')] | path_join | realpath }}"
    name_of_folder: pixelbridge-{{ version | default('*') }}-{{ system.stdout }}
  tasks:
    - name: Ask for the release and the architecture
      ansible.builtin.shell: . /etc/os-release; echo "$VERSION_CODENAME-$(dpkg --print-architecture)"
      register: system
      changed_when: false
      check_mode: false

    - name: Look for its folder
      ansible.builtin.find: {paths: ["{{ dist }}"], patterns: ["{{ name_of_folder }}"], file_type: directory}
      delegate_to: localhost
      register: folders

    - name: Insist on one
      ansible.builtin.fail:
        msg: >-
          {{ dist }} has {{ folders.matched }} folders called {{ name_of_folder }}, and must have one.
          Choose with -e packages=FOLDER and -e version=VERSION.
      when: folders.matched != 1

- name: Install it
  hosts: all
  gather_facts: false
  serial: [1, "{{ at_once | default(3) }}"]
  max_fail_percentage: 0
  vars:
    folder: "{{ folders.files[0].path }}"
    wanted: "{{ (lookup('fileglob', folder + '/pixelbridge_*.deb') | basename).split('_')[1] }}"
    # A console that is off is no reason to stop. A fault at the wire is, and so are these.
    bad_codes: [address_missing, crashed, mapping_error]
    said: "{{ (status.stdout or '{}') | from_json }}"
    ills: >-
      {{ [status.stderr] if status.rc else
         said.problems | selectattr('area', 'eq', 'wire') | selectattr('severity', 'eq', 'fault')
         | union(said.problems | selectattr('code', 'in', bad_codes)) | map(attribute='title') | list
         + ['It still runs version ' + said.version] * (said.version not in wanted | replace('~', '.')) }}
  tasks:
    - name: Ask what is installed
      ansible.builtin.command: dpkg-query -W -f '${db:Status-Status} ${Version}' pixelbridge
      register: installed
      changed_when: false
      failed_when: false
      check_mode: false

    - name: Say what would change
      ansible.builtin.debug: {msg: "{{ folder }} would be installed"}
      changed_when: true
      when: ansible_check_mode and installed.stdout != 'installed ' + wanted

    - when: not ansible_check_mode and installed.stdout != 'installed ' + wanted
      block:
        - name: Make room here
          ansible.builtin.tempfile: {suffix: .tar}
          delegate_to: localhost
          register: here
        - name: Make room there
          ansible.builtin.tempfile: {state: directory, path: /var/tmp}
          register: there
        - name: Pack the folder, since its many files are slow to copy
          ansible.builtin.command: {argv: [tar, -cf, "{{ here.path }}", -C, "{{ folder }}", .]}
          delegate_to: localhost
        - name: Copy it
          ansible.builtin.unarchive: {src: "{{ here.path }}", dest: "{{ there.path }}"}
        - name: Install it
          ansible.builtin.command: sh {{ there.path }}/install
          become: true
      always:
        - name: Tidy up here
          ansible.builtin.file: {path: "{{ here.path }}", state: absent}
          delegate_to: localhost
          when: here.path is defined
        - name: Tidy up there
          ansible.builtin.file: {path: "{{ there.path }}", state: absent}
          when: there.path is defined

    - name: See whether it has a show yet
      ansible.builtin.stat: {path: /etc/pixelbridge/show.yaml}
      become: true
      register: mapping

    - when: mapping.stat.exists and not ansible_check_mode
      block:
        - name: Wait until the show has run for ten seconds
          ansible.builtin.command: /usr/bin/pixelbridge status --json
          become: true
          register: status
          changed_when: false
          failed_when: false
          until: status.rc == 0 and (status.stdout | from_json).uptime_s >= 10
          retries: 10
          delay: 3
          ignore_errors: true
        - name: Stop at an unhealthy controller
          ansible.builtin.fail:
            msg: "{{ ills | join('; ') or 'It keeps restarting' }}. See `sudo pixelbridge doctor` on {{ inventory_hostname }}."
          when: ills | length > 0 or said.uptime_s < 10
