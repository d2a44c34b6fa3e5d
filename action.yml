name: cargo bicd
description: Annotates the dead and doomed branches that a pull request's own lines hold

inputs:
  args:
    description: Further flags of `cargo bicd check`, apart by spaces
    default: --workspace
  deny:
    description: Whether a warning on a pull request's lines fails the step
    default: "true"
  working-directory:
    description: The folder of the workspace
    default: .

runs:
  using: composite
  steps:
    - id: cache
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/action/run" describe-cache
    - id: restore
      uses: actions/cache/restore@v4
      with:
        key: ${{ steps.cache.outputs.key }}
        path: ${{ steps.cache.outputs.path }}
    - shell: bash
      working-directory: ${{ inputs.working-directory }}
      run: bash "$GITHUB_ACTION_PATH/action/run" install
    # Before the check, so that a failing one still leaves a cache.
    - if: steps.restore.outputs.cache-hit != 'true'
      uses: actions/cache/save@v4
      with:
        key: ${{ steps.cache.outputs.key }}
        path: ${{ steps.cache.outputs.path }}
    - shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        INPUT_ARGS: ${{ inputs.args }}
        INPUT_DENY: ${{ inputs.deny }}
      run: bash "$GITHUB_ACTION_PATH/action/run" check
